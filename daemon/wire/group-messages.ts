// IGMP (RFC 2236, RFC 3376) and MLD (RFC 2710, RFC 3810), which differ in little but their numbers.
import { type Address, ADDRESS_LENGTH, type Family, familyOf, formatAddress, prefixParts } from "./address.js";
import { ByteReader, ByteWriter, MalformedError } from "./bytes.js";
import { seal } from "./ip-editing.js";
import { withHopByHopOption } from "./ip-options.js";
import {
  ICMP_PROTOCOL,
  icmpChecksum,
  IP_HEADER,
  ipPacket,
  type IpPacket,
  readIpPacket,
  UNSPECIFIED,
  versionAndLength,
} from "./ip-packet.js";
import type { Millis } from "./time-value.js";

export const IGMP_PROTOCOL = 2;

export const RecordType = { IS_INCLUDE: 1, IS_EXCLUDE: 2, TO_INCLUDE: 3, TO_EXCLUDE: 4, ALLOW: 5, BLOCK: 6 } as const;

export interface GroupRecord {
  type: number;
  group: Address;
  sources: Address[];
}

/** A query without a group asks about all. Older versions' reports and leaves are given as the records they equal. */
export type GroupMessage = { kind: "query"; group: Address | undefined } | { kind: "report"; records: GroupRecord[] };

const TYPES = {
  ipv4: { query: 0x11, report: 0x22, leave: 0x17, joins: [0x12, 0x16] },
  ipv6: { query: 130, report: 143, leave: 132, joins: [131] },
};

const ALL_NODES: Record<Family, Address> = { ipv4: "224.0.0.1", ipv6: "ff02::1" };
const ALL_REPORT_ROUTERS: Record<Family, Address> = { ipv4: "224.0.0.22", ipv6: "ff02::16" };
const ROUTER_ALERT = { ipv4: [0x94, 4, 0, 0], ipv6: 5 } as const;

/** How many reports or queries in a row may be lost, plus one. */
export const ROBUSTNESS = 2;

export function isGroupMessage({ family, protocol, bytes, payloadAt, fragment }: IpPacket): boolean {
  if (family === "ipv4") return protocol === IGMP_PROTOCOL;
  if (protocol !== ICMP_PROTOCOL.ipv6 || fragment) return false;
  const { query, report, leave, joins } = TYPES.ipv6;
  return [query, report, leave, ...joins].includes(bytes[payloadAt]!);
}

/** Nothing, for a type that says nothing of membership. */
export function readGroupMessage(packet: IpPacket): GroupMessage | undefined {
  const { family } = packet;
  const body = packet.bytes.subarray(packet.payloadAt);
  if (packet.hopLimit !== 1) throw new MalformedError("a membership message has a hop limit other than 1");
  if (icmpChecksum(packet, body) !== 0) throw new MalformedError("a membership message has a wrong checksum");
  const reader = new ByteReader(body);
  const address = (): Address => formatAddress(reader.take(ADDRESS_LENGTH[family], "an address"));
  const type = reader.take(4, "the header")[0]!;
  const { query, report, leave, joins } = TYPES[family];
  if (type === report) {
    reader.uint16("the reserved field");
    const records: GroupRecord[] = [];
    for (let left = reader.uint16("the record count"); left > 0; left--) {
      const [type, extraWords] = [reader.uint8("a record's type"), reader.uint8("a record's extra length")];
      const count = reader.uint16("a source count");
      records.push({ type, group: address(), sources: Array.from({ length: count }, address) });
      reader.take(4 * extraWords, "a record's extra data");
    }
    return { kind: "report", records };
  }
  if (type !== query && type !== leave && !joins.includes(type)) return undefined;
  if (family === "ipv6") reader.take(4, "the response delay");
  const group = address();
  if (type === query) return { kind: "query", group: group === UNSPECIFIED[family] ? undefined : group };
  const record = { type: type === leave ? RecordType.TO_INCLUDE : RecordType.IS_EXCLUDE, group, sources: [] };
  return { kind: "report", records: [record] };
}

export interface Query {
  group: Address | undefined;
  /** Up to 12.7 s. */
  responseTime: Millis;
  /** Up to 127 s. */
  interval: Millis;
}

export function queryPacket(source: Address, { group, responseTime, interval }: Query): Uint8Array {
  const family = familyOf(source);
  const writer = new ByteWriter().uint8(TYPES[family].query);
  if (family === "ipv4") writer.uint8(Math.ceil(responseTime / 100)).uint16(0);
  else writer.uint8(0).uint16(0).uint16(Math.ceil(responseTime)).uint16(0);
  writer.append(prefixParts(group ?? UNSPECIFIED[family]).bytes).uint8(ROBUSTNESS);
  writer.uint8(Math.ceil(interval / 1000)).uint16(0);
  return alertingPacket(source, group ?? ALL_NODES[family], writer);
}

export function reportPacket(source: Address, records: readonly GroupRecord[]): IpPacket {
  const family = familyOf(source);
  const writer = new ByteWriter().uint8(TYPES[family].report).uint8(0).uint16(0).uint16(0).uint16(records.length);
  for (const { type, group, sources } of records) {
    writer.uint8(type).uint8(0).uint16(sources.length);
    for (const address of [group, ...sources]) writer.append(prefixParts(address).bytes);
  }
  return readIpPacket(alertingPacket(source, ALL_REPORT_ROUTERS[family], writer));
}

/** With a hop limit of 1 and the Router Alert option, without which hosts may ignore it. */
function alertingPacket(source: Address, destination: Address, message: ByteWriter): Uint8Array {
  const header = { source, destination, hopLimit: 1, trafficClass: 0 };
  const body = message.setUint16(2, icmpChecksum(header, message.finish())).finish();
  if (familyOf(source) === "ipv6")
    return withHopByHopOption(ipPacket({ ...header, protocol: ICMP_PROTOCOL.ipv6 }, body), ROUTER_ALERT.ipv6, [0, 0])!;
  const packet = ipPacket({ ...header, protocol: IGMP_PROTOCOL }, Uint8Array.of(...ROUTER_ALERT.ipv4, ...body));
  packet[0] = versionAndLength(IP_HEADER.ipv4 + ROUTER_ALERT.ipv4.length);
  seal(packet);
  return packet;
}
