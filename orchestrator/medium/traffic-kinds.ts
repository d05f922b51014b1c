// Which frames are control traffic: all but neighbour discovery and the lab's own. No rule needs any memory of earlier
// frames, so that a tc filter can apply them too.
import { FAMILIES, type Family } from "../../daemon/wire/address.js";
import { IGMP_PROTOCOL } from "../../daemon/wire/group-messages.js";
import {
  EXTENSION,
  FRAGMENT_HEADER,
  ICMP_HEADER,
  ICMP_PROTOCOL,
  IP_HEADER,
  type IpPacket,
  IPV4_FLAGS,
  UDP_HEADER,
  UDP_PROTOCOL,
} from "../../daemon/wire/ip-packet.js";
import { ETHER_TYPE } from "../../daemon/wire/mac.js";
import { IPV6_IN_IPV6, LOOSE_ROUTE, RPL_ROUTING_TYPE } from "../../daemon/wire/source-route.js";
import type { ControlTraffic, FrameCount } from "../model/result.js";
import { FLOW_FILLER, FLOW_PORTS, FLOW_SIGNATURE, PROBE_SIGNATURE } from "./lab-packets.js";
import {
  ARP_ETHER_TYPE,
  type Field,
  type FrameMatch,
  IP_FIELD,
  matchesPacket,
  network,
  plainHeader,
  transport,
} from "./frame-match.js";

/** RFC 863. */
export const DISCARD_PORT = 9;

export const COUNTED_KINDS = ["control", "neighborDiscovery"] as const;
export type CountedKind = (typeof COUNTED_KINDS)[number];
export type TrafficKind = CountedKind | "lab";

type Rule = FrameMatch & { kind: TrafficKind };
type Match = Omit<FrameMatch, "etherType">;

const TCP_PROTOCOL = 6;
const PORT = { source: 0, destination: 2 } as const;
const UDP_LENGTH = 4;

/** IPv4's range takes in a few other types, which quote no packet and so match nothing. */
const ICMP_ERRORS = { ipv4: transport(0, 1, 3, 12), ipv6: transport(0, 1, 1, 4) };

/** What a kernel sends by itself. Queries, router advertisements and DVMRP come from daemons. */
const NEIGHBOR_DISCOVERY: Record<Family, Match[]> = {
  // IGMP's reports of version 1, its reports and leaves of version 2, and its reports of version 3.
  ipv4: [transport(0, 1, 0x12), transport(0, 1, 0x16, 0x17), transport(0, 1, 0x22)].map((type) => ({
    protocol: IGMP_PROTOCOL,
    fields: [type],
  })),
  // MLD's reports and router solicitations; neighbour solicitations, advertisements and redirects; MLDv2's reports.
  ipv6: [transport(0, 1, 131, 133), transport(0, 1, 135, 137), transport(0, 1, 143)].map((type) => ({
    protocol: ICMP_PROTOCOL.ipv6,
    fields: [type],
  })),
};

const IPV6_FRAGMENT = network(IP_FIELD.ipv6.protocol, 1, EXTENSION.FRAGMENT);

/** It has no transport header. */
const LATER_FRAGMENT: Record<Family, Field[]> = {
  ipv4: [{ ...network(IP_FIELD.ipv4.fragment, 2, 1, IPV4_FLAGS.OFFSET), mask: IPV4_FLAGS.OFFSET }],
  ipv6: [IPV6_FRAGMENT, network(IP_HEADER.ipv6 + 2, 2, 8, 0xffff)],
};

/** As multipath writes it. Its length varies, and nftables cannot follow a length. */
const SOURCE_ROUTED: Record<Family, Field[]> = {
  ipv4: [network(0, 1, 0x46, 0x4f), network(IP_HEADER.ipv4 + 1, 1, LOOSE_ROUTE)],
  ipv6: [network(IP_FIELD.ipv6.protocol, 1, EXTENSION.ROUTING), network(IP_HEADER.ipv6 + 2, 1, RPL_ROUTING_TYPE)],
};

function labPackets(family: Family): Required<Match>[] {
  const flowPort = (at: number, first: number): Field => transport(at, 2, first, first + FLOW_PORTS.count - 1);
  const stream = (client: number, server: number): Required<Match> => ({
    protocol: TCP_PROTOCOL,
    fields: [flowPort(client, FLOW_PORTS.source), flowPort(server, FLOW_PORTS.destination)],
  });
  const discovery = [transport(PORT.destination, 2, DISCARD_PORT), transport(UDP_LENGTH, 2, UDP_HEADER)];
  return [
    { protocol: UDP_PROTOCOL, fields: [transport(UDP_HEADER, 4, FLOW_SIGNATURE)] },
    stream(PORT.source, PORT.destination),
    stream(PORT.destination, PORT.source),
    { protocol: UDP_PROTOCOL, fields: discovery },
    ...[FLOW_SIGNATURE, PROBE_SIGNATURE].map((signature) => ({
      protocol: ICMP_PROTOCOL[family],
      fields: [transport(ICMP_HEADER, 4, signature)],
    })),
  ];
}

/** The last fragment may hold less than a word. */
function labFragments(family: Family): Field[][] {
  const [data, emptyLength] =
    family === "ipv4" ? [IP_HEADER.ipv4, IP_HEADER.ipv4] : [IP_HEADER.ipv6 + FRAGMENT_HEADER, FRAGMENT_HEADER];
  return [
    [network(data, 4, FLOW_FILLER * 0x0101_0101)],
    [network(IP_FIELD[family].length, 2, emptyLength + 1, emptyLength + 3), network(data, 1, FLOW_FILLER)],
    ...(family === "ipv4" ? [SOURCE_ROUTED.ipv4] : []),
  ].map((fields) => [...LATER_FRAGMENT[family], ...fields]);
}

function moved(fields: readonly Field[], header: Field["header"], by: number): Field[] {
  return fields.map((field) => ({ ...field, header, offset: field.offset + by }));
}

/** An error quotes the packet that drew it, and is the lab's if that is. */
function labErrors(family: Family): Match[] {
  const start = IP_HEADER[family];
  const whole = labPackets(family).map(({ protocol, fields }) => [
    ...plainHeader(family, protocol),
    ...moved(fields, "network", start),
  ]);
  // Only IPv6 has a header for fragments, or sends errors about later ones.
  const firstFragments = labPackets(family).map(({ protocol, fields }) => [
    IPV6_FRAGMENT,
    network(start, 1, protocol),
    ...moved(fields, "network", start + FRAGMENT_HEADER),
  ]);
  const fragments = family === "ipv6" ? [...firstFragments, ...labFragments(family)] : [];
  return [...whole, ...fragments, SOURCE_ROUTED[family]].map((quoted) => ({
    protocol: ICMP_PROTOCOL[family],
    fields: [ICMP_ERRORS[family], ...moved(quoted, "transport", ICMP_HEADER)],
  }));
}

function rulesFor(kind: TrafficKind, matchesOf: (family: Family) => Match[]): Rule[] {
  return FAMILIES.flatMap((family) =>
    matchesOf(family).map((match) => ({ ...match, etherType: ETHER_TYPE[family], kind })),
  );
}

/** The first that matches gives a frame's kind. A frame that none matches is control traffic. */
export const TRAFFIC_RULES: readonly Rule[] = [
  ...rulesFor("lab", (family) => labFragments(family).map((fields) => ({ fields }))),
  ...rulesFor("control", (family) => [{ fields: LATER_FRAGMENT[family] }]),
  { etherType: ARP_ETHER_TYPE, fields: [], kind: "neighborDiscovery" },
  ...rulesFor("neighborDiscovery", (family) => NEIGHBOR_DISCOVERY[family]),
  ...rulesFor("lab", labPackets),
  // Multipath's tunnels can nest, which no fixed offset can follow. They carry data.
  { etherType: ETHER_TYPE.ipv6, protocol: IPV6_IN_IPV6, fields: SOURCE_ROUTED.ipv6, kind: "lab" },
  ...rulesFor("lab", labErrors),
];

export function trafficKindOf(packet: IpPacket): TrafficKind {
  return TRAFFIC_RULES.find((rule) => matchesPacket(rule, packet))?.kind ?? "control";
}

// Adds up what has been sent.

export function noTraffic(): ControlTraffic {
  return { packets: 0, bytes: 0, neighborDiscovery: { packets: 0, bytes: 0 } };
}

export function addFrames(total: ControlTraffic, kind: CountedKind, { packets, bytes }: FrameCount): void {
  const count = kind === "control" ? total : total.neighborDiscovery;
  count.packets += packets;
  count.bytes += bytes;
}

/** The DSCP that routing daemons send with (RFC 4594 §3.2), as a traffic class. */
export const NETWORK_CONTROL = 0xc0;

const NEIGHBOR_SOLICITATION = 135;
const NEIGHBOR_ADVERTISEMENT = 136;

/** What Wi-Fi tells apart. */
export type FrameKind = "data" | "routing" | "neighborDiscovery";

/** Of the IP packet at this offset. */
export function frameKindOf(bytes: Uint8Array, at = 0): FrameKind {
  const isIpv4 = bytes[at]! >> 4 === 4;
  const icmpType = !isIpv4 && bytes[at + IP_FIELD.ipv6.protocol] === ICMP_PROTOCOL.ipv6 && bytes[at + IP_HEADER.ipv6];
  if (icmpType === NEIGHBOR_SOLICITATION || icmpType === NEIGHBOR_ADVERTISEMENT) return "neighborDiscovery";
  const trafficClass = isIpv4 ? bytes[at + 1]! : (bytes[at]! & 0x0f) << 4;
  return trafficClass >= NETWORK_CONTROL ? "routing" : "data";
}
