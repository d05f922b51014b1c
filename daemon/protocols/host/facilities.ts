// What only some protocols need of the system. A protocol names its facilities where it is registered, so that a
// daemon loads no others.
import type { Addresses } from "./addresses.js";
import type { Closable } from "./closable.js";
import type { ForwardingWatch } from "./forwarding-watch.js";
import type { KernelRoutes } from "./kernel-routes.js";
import type { LinkSpeeds } from "./link-speeds.js";
import type { OnLink } from "./on-link.js";
import type { Packets } from "./packets.js";
import type { Steering } from "./steering.js";

export interface Facilities {
  addresses: Addresses;
  steering: Steering;
  kernelRoutes: KernelRoutes;
  linkSpeeds: LinkSpeeds;
  onLink: OnLink;
  packets: Packets;
  forwardingWatch: ForwardingWatch;
}

export type FacilityName = keyof Facilities;

/** Closing it undoes all that was done through it. */
export type OpenFacility<Name extends FacilityName> = Facilities[Name] & Closable;

/** How one kind of Host opens each. */
export type FacilityOpener<Name extends FacilityName, System> = (system: System) => OpenFacility<Name>;
