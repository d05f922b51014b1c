// The interfaces of the system.
import type { Address, Prefix } from "../../wire/address.js";
import type { Mac } from "./packets.js";

/** An interface as the system has it, whether or not it can be used. */
export interface Device {
  name: string;
  /** Changes when an interface is removed and made again. */
  index: number;
  /** Administratively up, and with a carrier. */
  up: boolean;
  mtu: number;
  /** Only Ethernet and its like have one. */
  mac?: Mac;
  /** Of both families. Only those that can be used: none that is still tentative. */
  addresses: Address[];
  /** Those of them that new connections avoid, if there are any. */
  deprecated?: Address[];
  /** Others, which wait for duplicate address detection, if there are any. */
  tentative?: Address[];
  /** The bridge or the like that gets what this interface receives. */
  portOf?: { name: string; kind: string };
  /** What the addresses' prefix lengths declare to be on the link, if anything. */
  subnets?: Prefix[];
}

const DEFAULT_MTU = 1500;

/** What a neighbour can receive, unless it says less. Every link that carries IPv6 takes this much (RFC 8200 §5). */
export const ASSUMED_MTU = 1280;

/** What fits this fits whichever of the interfaces it leaves by. */
export function narrowestMtu(devices: readonly Device[]): number {
  return devices.length > 0 ? Math.min(...devices.map(({ mtu }) => mtu)) : DEFAULT_MTU;
}
