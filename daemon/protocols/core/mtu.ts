import type { Device } from "./context.js";

const DEFAULT_MTU = 1500;

/** What fits this fits whichever of the interfaces it leaves by. */
export function narrowestMtu(devices: readonly Device[]): number {
  return devices.length > 0 ? Math.min(...devices.map(({ mtu }) => mtu)) : DEFAULT_MTU;
}
