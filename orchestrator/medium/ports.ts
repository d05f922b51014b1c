// The names of things in the hub. All come from port numbers, so that no text of a scenario reaches nft or tc.
import { formatMac } from "../../daemon/wire/mac.js";
import type { Direction, PlannedInterface } from "../model/topology.js";

/** Frames for the delay line are sent into one end of a veth pair, and it reads them from the other. */
export const LINE_IN = { name: "line-in", index: 2 } as const;
export const LINE_OUT = { name: "line-out", index: 3 } as const;

/** Above any index in a node: the kernel is slow to report the carrier of a veth whose two ends have the same one. */
const FIRST_INDEX = 1_000_000;

export const portName = ({ port }: PlannedInterface): string => `p${port}`;
export const portIndex = (port: number): number => FIRST_INDEX + port;
export const portOfIndex = (index: number): number => index - FIRST_INDEX;

/** The sender's class on the receiver's port, in tc's hexadecimal. 1 is the root. */
export const classOf = ({ from }: Direction): string => (from.port + 1).toString(16);

export const MAX_PORTS = 0xfff0;

/** Tells the delay line which link a frame is on: as the frame's mark, or else in place of its source address. */
export const linkNumber = (fromPort: number, toPort: number): number => fromPort * 0x1_0000 + toPort;

export const portsOfLink = (number: number): [from: number, to: number] => [number >>> 16, number & 0xffff];

/** Where the link's number is in such an address. */
export const LABEL_OFFSET = 2;

export function labelOf({ from, to }: Direction): string {
  return formatMac(Uint8Array.of(2, 0, from.port >> 8, from.port & 0xff, to.port >> 8, to.port & 0xff));
}
