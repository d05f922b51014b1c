// What the facilities of a real router may use of its host.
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
