// From a captured frame to the IP packet in it.
import { ByteReader } from "../../../daemon/wire/bytes.js";
import type { Frame } from "./capture-file.js";

interface Framing {
  headerLength: number;
  /** Without an EtherType, only the IP version tells what follows. */
  etherTypeAt?: number;
}

const RAW: Framing = { headerLength: 0 };
const LOOPBACK: Framing = { headerLength: 4 };

/** By LINKTYPE number. */
const FRAMINGS: Record<number, Framing> = {
  0: LOOPBACK,
  1: { headerLength: 14, etherTypeAt: 12 },
  12: RAW,
  101: RAW,
  108: LOOPBACK,
  113: { headerLength: 16, etherTypeAt: 14 },
  228: RAW,
  229: RAW,
  276: { headerLength: 20, etherTypeAt: 0 },
};

export const KNOWN_LINK_LAYERS = "Ethernet, Linux cooked, loopback and raw IP";

const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const IP_TYPES = [0x0800, 0x86dd];

export function isKnownLinkType(linkType: number): boolean {
  return linkType in FRAMINGS;
}

/** Undefined if the frame carries something else. */
export function ipPacketOf({ linkType, bytes }: Frame): Buffer | undefined {
  const { headerLength, etherTypeAt } = FRAMINGS[linkType]!;
  const reader = new ByteReader(bytes);
  reader.take(headerLength, "link-layer header");
  if (etherTypeAt === undefined) return bytes.subarray(headerLength);
  let type = bytes.readUInt16BE(etherTypeAt);
  while (VLAN_TYPES.includes(type)) {
    reader.uint16("VLAN tag");
    type = reader.uint16("VLAN tag");
  }
  return IP_TYPES.includes(type) ? bytes.subarray(reader.offset) : undefined;
}
