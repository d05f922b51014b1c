// How fast the system's own interfaces are, where their drivers say.
import type { NeighborResolution } from "./on-link.js";
import type { Mac } from "./packets.js";

export interface WifiState {
  /** Each one's rate towards us in bits per second, if the driver has one yet. */
  stations: Map<Mac, number | undefined>;
  /** Its one station is then the access point, through which it reaches every neighbour. */
  isClient: boolean;
}

export interface LinkSpeeds extends NeighborResolution {
  /** Nothing for an interface that is not Wi-Fi. */
  wifi(interfaceName: string): WifiState | undefined;
  /** In bits per second. */
  cableSpeed(interfaceName: string): number | undefined;
  onStation(listener: (interfaceName: string, mac: Mac, present: boolean) => void): void;
}
