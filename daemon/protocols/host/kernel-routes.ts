// The routes that others have put in the system's tables.
import type { Prefix } from "../../wire/address.js";

export interface SystemRoute {
  destination: Prefix;
  table: number;
  protocol: number;
  /** "unicast", or one of the kernel's ways of refusing, such as "blackhole". */
  type: string;
  /** Those of its next hops that are up and have a carrier. */
  interfaces: string[];
}

export interface KernelRoutes {
  /** Leaves out the router's own, and those for only some sources or types of service. */
  list(): SystemRoute[];
  /** `list` may give something new. */
  onChange(listener: () => void): void;
}
