// Where each facility of a real router comes from. None is imported until a protocol needs it.
import type { FacilityName, FacilityOpener } from "../protocols/host/facilities.js";
import type { Capability } from "./privileges.js";
import type { LinuxSystem } from "./system.js";

interface Source<Name extends FacilityName> {
  /** Beyond NET_ADMIN. */
  capabilities: Capability[];
  load(): Promise<FacilityOpener<Name, LinuxSystem>>;
}

export const LINUX_FACILITIES: { [Name in FacilityName]: Source<Name> } = {
  addresses: { capabilities: [], load: async () => (await import("./addresses.js")).openAddresses },
  kernelRoutes: { capabilities: [], load: async () => (await import("./kernel-routes.js")).openKernelRoutes },
  linkSpeeds: { capabilities: [], load: async () => (await import("./link-speeds.js")).openLinkSpeeds },
  onLink: { capabilities: [], load: async () => (await import("./on-link/linux-on-link.js")).openOnLink },
  forwardingWatch: {
    capabilities: [],
    load: async () => (await import("./forwarding-watch.js")).openForwardingWatch,
  },
  packets: { capabilities: ["NET_RAW"], load: async () => (await import("./packets/linux-packets.js")).openPackets },
  steering: { capabilities: [], load: async () => (await import("./steering/linux-steering.js")).openSteering },
};
