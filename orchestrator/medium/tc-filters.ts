// The medium as tc filters. Each port has an ingress filter for each neighbour, which picks frames with a small
// program and mirrors them, so a frame costs as much as its sender has neighbours, and changing a link replaces
// that link's filter alone.
import { MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../../daemon/wire/code-points.js";
import { macBytes } from "../../daemon/wire/mac.js";
import type { Direction, Link, PlannedInterface } from "../scenario/topology.js";
import type { Carriage } from "./carriage.js";
import { assemble, type Instruction, OP, type Program, RANDOM_OFFSET } from "../../daemon/linux/classic-bpf.js";
import { BABEL_UDP_PORT } from "./fabric.js";
import { ETHERNET_HEADER } from "./link-settings.js";
import { classOf, labelOf, LINE_IN, portName } from "./ports.js";
import { ONLY_PROBES } from "./probe-frames.js";

const PRIORITY = { probe: 1, count: 2, deliver: 3, drop: 4 } as const;
const ETHER_TYPE = { offset: 12, ipv4: 0x0800, arp: 0x0806, ipv6: 0x86dd } as const;
const FAMILY_TYPES = { ipv4: [ETHER_TYPE.ipv4, ETHER_TYPE.arp], ipv6: [ETHER_TYPE.ipv6] };
const IPV4 = { fragment: ETHERNET_HEADER + 6, fragmentMask: 0x1fff, protocol: ETHERNET_HEADER + 9 } as const;
const IPV6 = { nextHeader: ETHERNET_HEADER + 6, payload: ETHERNET_HEADER + 40 } as const;
const UDP = { protocol: 17, destination: 2 } as const;
const CERTAIN = 2 ** 32;

const UDP_OR_MANET: Program = [
  [OP.ifEqual, MANET_IP_PROTOCOL, { yes: "match" }],
  [OP.ifEqual, UDP.protocol, { no: "pass" }],
];

const CONTROL_PORT: Program = [
  [OP.ifEqual, MANET_UDP_PORT, { yes: "match" }],
  [OP.ifEqual, BABEL_UDP_PORT, { yes: "match", no: "pass" }],
];

const CONTROL_TRAFFIC: Program = [
  [OP.loadHalf, ETHER_TYPE.offset],
  [OP.ifEqual, ETHER_TYPE.ipv6, { yes: "ipv6" }],
  [OP.ifEqual, ETHER_TYPE.ipv4, { no: "pass" }],
  [OP.loadByte, IPV4.protocol],
  ...UDP_OR_MANET,
  [OP.loadHalf, IPV4.fragment],
  [OP.ifAnyBit, IPV4.fragmentMask, { yes: "pass" }],
  [OP.loadXWithIpv4HeaderLength, ETHERNET_HEADER],
  [OP.loadHalfAfterX, ETHERNET_HEADER + UDP.destination],
  ...CONTROL_PORT,
  "ipv6",
  [OP.loadByte, IPV6.nextHeader],
  ...UDP_OR_MANET,
  [OP.loadHalf, IPV6.payload + UDP.destination],
  ...CONTROL_PORT,
];

/** The action that all ports drop with. Every port's counter is the action with that port's number. */
const DROP_INDEX = 0x1_0000;

/** Every part that this back end is made of, for trying on a spare interface. */
export function trial(device: string): string[] {
  const actions = `action skbedit priority none pipe action skbmod set smac 02:00:00:00:00:00 pipe action mirred egress mirror dev ${device} pipe action drop`;
  return [
    `qdisc replace dev ${device} root netem`,
    `qdisc replace dev ${device} ingress`,
    `filter add dev ${device} ingress protocol all bpf bytecode "${assemble([[OP.finish, 0]])}" ${actions}`,
    `qdisc del dev ${device} ingress`,
  ];
}

function filter(verb: string, port: PlannedInterface, priority: number, handle: number): string {
  return `filter ${verb} dev ${portName(port)} ingress protocol all prio ${priority} handle 0x${handle.toString(16)} bpf`;
}

/** Made apart from the port, so that it outlives it. */
export function addCounter({ port }: PlannedInterface): string {
  return `actions add action gact continue index ${port}`;
}

export function addPort(port: PlannedInterface): string[] {
  return [
    `qdisc add dev ${portName(port)} ingress`,
    `${filter("add", port, PRIORITY.probe, 1)} bytecode "${assemble(ONLY_PROBES)}" action drop index ${DROP_INDEX}`,
    `${filter("add", port, PRIORITY.count, 1)} bytecode "${assemble(CONTROL_TRAFFIC)}" action gact index ${port.port}`,
    `${filter("add", port, PRIORITY.drop, 1)} bytecode "${assemble([])}" action drop index ${DROP_INDEX}`,
  ];
}

/** Copy 0 is the frame itself, and copy 1 its duplicate. */
const handleOf = ({ to }: Direction, copy: number): number => 2 * to.port + copy;

export function removeCopy(direction: Direction, copy: number): string {
  return filter("del", direction.from, PRIORITY.deliver, handleOf(direction, copy));
}

export function setCopy(link: Link, carriage: Carriage, copy: number): string {
  const program = selection(link, carriage, copy === 0 ? 1 : carriage.duplicate);
  return `${filter("replace", link.from, PRIORITY.deliver, handleOf(link, copy))} bytecode "${assemble(program)}" ${delivery(link, carriage)}`;
}

function selection(
  { to, settings: { block } }: Link,
  { multicastLoss, unicastLoss }: Carriage,
  share: number,
): Program {
  const receiver = Buffer.from(macBytes(to.mac));
  const blocked = block.flatMap((kind) => (kind === "ipv4" || kind === "ipv6" ? FAMILY_TYPES[kind] : []));
  return [
    [OP.loadLength, 0],
    [OP.ifAbove, ETHERNET_HEADER + to.mtu, { yes: "pass" }],
    [OP.loadHalf, ETHER_TYPE.offset],
    ...blocked.map((type): Instruction => [OP.ifEqual, type, { yes: "pass" }]),
    [OP.loadByte, 0],
    [OP.ifAnyBit, 1, { yes: "multicast" }],
    [OP.loadWord, 0],
    [OP.ifEqual, receiver.readUInt32BE(0), { no: "pass" }],
    [OP.loadHalf, 4],
    [OP.ifEqual, receiver.readUInt16BE(4), { no: "pass" }],
    ...matchBy(block.includes("unicast") ? 0 : share * (1 - unicastLoss)),
    "multicast",
    ...matchBy(block.includes("multicast") ? 0 : share * (1 - multicastLoss)),
  ];
}

function matchBy(chance: number): Program {
  const odds = Math.round(chance * CERTAIN);
  if (odds === CERTAIN) return [[OP.ifAtLeast, 0, { yes: "match" }]];
  return [
    [OP.loadWord, RANDOM_OFFSET],
    [OP.ifAtLeast, odds, { yes: "pass", no: "match" }],
  ];
}

/** The frame goes on to the next neighbour's filter. */
function delivery(link: Link, { way }: Carriage): string {
  if (way === "line") {
    return [
      `action skbmod set smac ${labelOf(link)} pipe`,
      `action mirred egress mirror dev ${LINE_IN.name} pipe`,
      `action skbmod set smac ${link.from.mac} continue`,
    ].join(" ");
  }
  // htb takes a frame's priority for its class, and so needs no filters.
  const priority = way === "queue" ? `1:${classOf(link)}` : "none";
  return `action skbedit priority ${priority} pipe action mirred egress mirror dev ${portName(link.to)} continue`;
}
