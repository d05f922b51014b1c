// The medium as tc filters. Each port has an ingress filter for each neighbour, which picks frames with a small
// program and mirrors them, so a frame costs as much as its sender has neighbours, and changing a link replaces
// that link's filter alone.
import { assemble, type Instruction, OP, type Program, RANDOM_OFFSET } from "../../../../daemon/linux/classic-bpf.js";
import { ETHER_TYPE, macBytes } from "../../../../daemon/wire/mac.js";
import { ARP_ETHER_TYPE } from "../../../medium/frame-match.js";
import { classOf, labelOf, LINE_IN, linkNumber, portName } from "../../../medium/ports.js";
import { COUNTED_KINDS, type CountedKind, TRAFFIC_RULES } from "../../../medium/traffic-kinds.js";
import { ETHERNET_HEADER } from "../../../model/link-settings.js";
import type { Direction, Link, PlannedInterface } from "../../../model/topology.js";
import { ETHER_TYPE_OFFSET, frameFilter, MARK_OFFSET, ONLY_PROBES, WHOLE_FRAME } from "./frame-filter.js";
import { type ImpairmentPlan, standsForAir, type Tunnel } from "./fabric.js";

const PRIORITY = { probe: 1, count: 2, cross: 3, deliver: 4, duplicate: 5, drop: 6 } as const;
const FAMILY_TYPES = { ipv4: [ETHER_TYPE.ipv4, ARP_ETHER_TYPE], ipv6: [ETHER_TYPE.ipv6] };
const CERTAIN = 2 ** 32;

const COUNTING = COUNTED_KINDS.map((kind) => {
  const rules = TRAFFIC_RULES.map((rule) => ({ ...rule, accept: rule.kind === kind }));
  return { kind, bytecode: assemble(frameFilter(rules, kind === "control")) };
});

/** The action that all ports drop with. It is above every port's number. */
const DROP_INDEX = 0x1_0000;

/** A counter is an action. */
export function counterIndex({ port }: PlannedInterface, kind: CountedKind): number {
  return COUNTED_KINDS.indexOf(kind) * DROP_INDEX + port;
}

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

function filter(verb: string, device: PlannedInterface | Tunnel, priority: number, handle: number): string {
  return `filter ${verb} dev ${"port" in device ? portName(device) : device.name} ingress protocol all prio ${priority} handle 0x${handle.toString(16)} bpf`;
}

/** Made apart from the port, so that they outlive it. */
export function addCounters(port: PlannedInterface): string[] {
  return COUNTED_KINDS.map((kind) => `actions add action gact continue index ${counterIndex(port, kind)}`);
}

export function addPort(port: PlannedInterface): string[] {
  return [
    `qdisc add dev ${portName(port)} ingress`,
    `${filter("add", port, PRIORITY.probe, 1)} bytecode "${assemble(ONLY_PROBES)}" action drop index ${DROP_INDEX}`,
    ...COUNTING.map(
      ({ kind, bytecode }, index) =>
        `${filter("add", port, PRIORITY.count, index + 1)} bytecode "${bytecode}" action gact index ${counterIndex(port, kind)}`,
    ),
    dropTheRest(port),
  ];
}

export function addTunnel(tunnel: Tunnel): string[] {
  return [`qdisc add dev ${tunnel.name} ingress`, dropTheRest(tunnel)];
}

function dropTheRest(device: PlannedInterface | Tunnel): string {
  return `${filter("add", device, PRIORITY.drop, 1)} bytecode "${assemble([])}" action drop index ${DROP_INDEX}`;
}

export function removeCrossing(from: PlannedInterface, { index }: Tunnel): string {
  return filter("del", from, PRIORITY.cross, index);
}

/** One copy, of a frame for a group or for one of these addresses. */
export function setCrossing(from: PlannedInterface, { name, index }: Tunnel, macs: Iterable<string>): string {
  const program: Program = [
    [OP.loadByte, 0],
    [OP.ifAnyBit, 1, { no: "unicast" }],
    [OP.finish, WHOLE_FRAME],
    "unicast",
    // Each has its own ending, since a jump reaches only 255 instructions.
    ...[...macs].flatMap((mac): Program => [...isFor(mac, `not ${mac}`), [OP.finish, WHOLE_FRAME], `not ${mac}`]),
    [OP.finish, 0],
  ];
  const actions = `action skbedit mark ${from.port} pipe action mirred egress mirror dev ${name} continue`;
  return `${filter("replace", from, PRIORITY.cross, index)} bytecode "${assemble(program)}" ${actions}`;
}

/** Copy 0 is the frame itself, and copy 1 its duplicate. Those of another machine's sender are made at its tunnel. */
function copyFilter(verb: string, { from, to }: Direction, copy: number, tunnel: Tunnel | undefined): string {
  return filter(verb, tunnel ?? from, copy ? PRIORITY.duplicate : PRIORITY.deliver, linkNumber(from.port, to.port));
}

export function removeCopy(direction: Direction, copy: number, tunnel: Tunnel | undefined): string {
  return copyFilter("del", direction, copy, tunnel);
}

export function setCopy(link: Link, impairments: ImpairmentPlan, copy: number, tunnel: Tunnel | undefined): string {
  const fromSender: Program = [
    [OP.loadWord, MARK_OFFSET],
    [OP.ifEqual, link.from.port, { no: "pass" }],
  ];
  const program = standsForAir(link)
    ? matchBy(1)
    : [...(tunnel ? fromSender : []), ...selection(link, impairments, copy === 0 ? 1 : impairments.duplicate)];
  return `${copyFilter("replace", link, copy, tunnel)} bytecode "${assemble(program)}" ${delivery(link, impairments)}`;
}

function isFor(mac: string, otherwise: string): Program {
  const receiver = Buffer.from(macBytes(mac));
  return [
    [OP.loadWord, 0],
    [OP.ifEqual, receiver.readUInt32BE(0), { no: otherwise }],
    [OP.loadHalf, 4],
    [OP.ifEqual, receiver.readUInt16BE(4), { no: otherwise }],
  ];
}

function selection(
  { to, settings: { block } }: Link,
  { multicastLoss, unicastLoss }: ImpairmentPlan,
  share: number,
): Program {
  const blocked = block.flatMap((kind) => (kind === "ipv4" || kind === "ipv6" ? FAMILY_TYPES[kind] : []));
  return [
    [OP.loadLength, 0],
    [OP.ifAbove, ETHERNET_HEADER + to.mtu, { yes: "pass" }],
    [OP.loadHalf, ETHER_TYPE_OFFSET],
    ...blocked.map((type): Instruction => [OP.ifEqual, type, { yes: "pass" }]),
    [OP.loadByte, 0],
    [OP.ifAnyBit, 1, { yes: "multicast" }],
    ...isFor(to.mac, "pass"),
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
function delivery(link: Link, { way }: ImpairmentPlan): string {
  if (way === "line" || standsForAir(link)) {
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
