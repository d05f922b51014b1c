// Where each facility of a simulated router comes from.
import type { FacilityName, FacilityOpener } from "../../../daemon/protocols/host/facilities.js";
import { openHostOnLink } from "../../radio/sim-radios.js";
import { openSimAddresses } from "./sim-addresses.js";
import { openSimForwardingWatch } from "./sim-forwarding-watch.js";
import type { SimHost } from "./sim-host.js";
import { openSimKernelRoutes } from "./sim-kernel-routes.js";
import { openSimPackets } from "./sim-packets.js";
import { openSimSteering } from "./sim-steering.js";

export const SIM_FACILITIES: { [Name in FacilityName]: FacilityOpener<Name, SimHost> } = {
  addresses: openSimAddresses,
  kernelRoutes: openSimKernelRoutes,
  onLink: openHostOnLink,
  packets: openSimPackets,
  forwardingWatch: openSimForwardingWatch,
  steering: openSimSteering,
};
