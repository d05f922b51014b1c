// IP packets of every kind that the medium tells apart, as [kind, name, packet].
import { fragmentsOf } from "#daemon/wire/ip-editing.js";
import { withHopByHopOption } from "#daemon/wire/ip-options.js";
import { echoMessage, ICMP_PROTOCOL, ipPacket, udpDatagram } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { stretchesOf, withLooseRoute, withStrictRoute } from "#daemon/wire/source-route.js";
import { PROBE_SIGNATURE } from "#orchestrator/medium/probe-signature.js";
import { flowPayload } from "#orchestrator/medium/flow-packets.js";

const ENDS = {
  ipv4: { source: "192.0.2.1", destination: "192.0.2.2", hopLimit: 9, trafficClass: 0 },
  ipv6: { source: "2001:db8::1", destination: "2001:db8::2", hopLimit: 9, trafficClass: 0 },
};
const MTU = 1280;

const ip = (family, protocol, payload) => ipPacket({ ...ENDS[family], protocol }, payload);
const udp = (family, port, payload) => ip(family, 17, udpDatagram(ENDS[family], port, payload));
const typed = (type, body = Buffer.alloc(16)) => Buffer.concat([Uint8Array.of(type), Buffer.alloc(7), body]);
const icmp = (family, type, body) => ip(family, ICMP_PROTOCOL[family], typed(type, body));
const error = (family, packet) => icmp(family, family === "ipv4" ? 11 : 3, packet.subarray(0, 500));
const withOption = (packet) => withHopByHopOption(packet, 5, [0, 0]);

function tcp(family, source, destination) {
  const header = Buffer.alloc(20);
  header.writeUInt16BE(source);
  header.writeUInt16BE(destination, 2);
  return ip(family, 6, header);
}

export function signed(word, text = "") {
  const data = Buffer.from(`....${text}`);
  data.writeUInt32BE(word);
  return data;
}

export function echo(family, kind, data) {
  return ip(family, ICMP_PROTOCOL[family], echoMessage(ENDS[family], { kind, identifier: 1, sequence: 1 }, data));
}

function sourceRouted(packet, inline = true) {
  const read = readIpPacket(packet);
  if (read.family === "ipv4") return withLooseRoute(read, ["192.0.2.7", "192.0.2.8"]);
  return withStrictRoute(read, stretchesOf(["2001:db8::7", "2001:db8::8", read.destination]), read.source, inline);
}

/** Three, of which the last holds one octet. */
function fragments(family, payloadOf) {
  const room = family === "ipv4" ? 1256 : 1232;
  return fragmentsOf(readIpPacket(udp(family, 24_000, payloadOf(2 * room - 7))), MTU, 1);
}

function samplesOf(family) {
  const flow = udp(family, 24_000, flowPayload(16));
  const plain = {
    lab: {
      "a UDP flow": flow,
      "a ping flow": echo(family, "request", flowPayload(16)),
      "its answer": echo(family, "reply", flowPayload(16)),
      "a TCP flow": tcp(family, 16_000, 31_999),
      "its acknowledgement": tcp(family, 24_000, 23_999),
      "a discovery datagram": udp(family, 9, Buffer.alloc(0)),
    },
    control: {
      OSPF: ip(family, 89, Buffer.alloc(44)),
      "RFC 5444 over IP": ip(family, 138, Buffer.alloc(1)),
      "RFC 5444 over UDP": udp(family, 269, Buffer.alloc(30)),
      "an empty datagram": udp(family, 520, Buffer.alloc(0)),
      "a daemon on a flow's port": udp(family, 24_000, Buffer.alloc(30)),
      "a daemon on the discard port": udp(family, 9, Buffer.alloc(30)),
      BGP: tcp(family, 40_000, 179),
      "TCP to a flow's port": tcp(family, 32_768, 24_000),
      "a user's ping": echo(family, "request", Buffer.alloc(56)),
    },
  };
  const inFragments = { lab: fragments(family, flowPayload), control: fragments(family, Buffer.alloc) };
  return [
    ...Object.entries(plain).flatMap(([kind, packets]) => [
      ...Object.entries(packets).flatMap(([name, packet]) => [
        [kind, name, packet],
        [kind, `an error about ${name}`, error(family, packet)],
      ]),
      ...inFragments[kind].map((piece, index) => [kind, `fragment ${index}`, piece]),
      ...inFragments[kind]
        .slice(0, family === "ipv4" ? 1 : 3)
        .map((piece, index) => [kind, `an error about fragment ${index}`, error(family, piece)]),
    ]),
    ["lab", "an error about a probe", error(family, echo(family, "request", signed(PROBE_SIGNATURE)))],
    ["lab", "a source-routed flow", sourceRouted(flow)],
    ["lab", "an error about a source-routed flow", error(family, sourceRouted(flow))],
    ["control", "source-routed BGP", sourceRouted(plain.control.BGP)],
  ].map(([kind, name, packet]) => [kind, `${name} in ${family}`, packet]);
}

const flow = udp("ipv6", 24_000, flowPayload(16));

export const SAMPLE_PACKETS = [
  ...samplesOf("ipv4"),
  ...samplesOf("ipv6"),
  ["lab", "a flow with a hop-by-hop option, as SMF relays it", withOption(flow)],
  ["lab", "a flow in multipath's tunnel", sourceRouted(flow, false)],
  ...[0x12, 0x16, 0x17, 0x22].map((type) => ["neighborDiscovery", `IGMP type ${type}`, ip("ipv4", 2, typed(type))]),
  ...[133, 135, 136, 137].map((type) => ["neighborDiscovery", `ICMPv6 type ${type}`, icmp("ipv6", type)]),
  ...[131, 132, 143].map((type) => ["neighborDiscovery", `MLD type ${type}`, withOption(icmp("ipv6", type))]),
  ["control", "an IGMP query", ip("ipv4", 2, typed(0x11))],
  ["control", "DVMRP", ip("ipv4", 2, typed(0x13))],
  ["control", "an MLD query", withOption(icmp("ipv6", 130))],
  ["control", "a router advertisement", icmp("ipv6", 134)],
  ["control", "RPL", icmp("ipv6", 155)],
];
