// What the facilities of a real router may use of its host.
import { isPattern } from "../protocols/common/by-interface.js";
import type { Log } from "../protocols/host/context.js";
import type { Config } from "../router/config.js";
import type { HostInterface } from "../router/host.js";
import type { NetlinkSocket } from "./netlink/socket.js";
import type { Sysctls } from "./sysctls.js";

export interface LinuxSystem {
  netlink: NetlinkSocket;
  sysctls: Sysctls;
  log: Log;
  config(): Config;
  /** Those that the config names. */
  interfaces(): HostInterface[];
  fault(error: unknown): void;
}

/** A bug that one packet meets costs that packet, and not the daemon. */
export function guarded<Input extends unknown[]>(
  receive: (...input: Input) => void,
  fault: (error: unknown) => void,
): (...input: Input) => void {
  return (...input) => {
    try {
      receive(...input);
    } catch (error) {
      fault(error);
    }
  };
}

/** Whether or not they exist just now. */
export function manetNames(system: LinuxSystem): string[] {
  const configured = system.config().interfaces.resolved(system.interfaces());
  return configured.flatMap(([name, { manet }]) => (manet && !isPattern(name) ? [name] : []));
}
