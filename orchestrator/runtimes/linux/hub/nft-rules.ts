// The medium as nftables statements. Each port has an ingress chain that visits one chain for each neighbour, so a
// frame costs as much as its sender has neighbours, and changing a link rewrites that link's chain alone.
import type { Field, FrameMatch } from "../../../medium/frame-match.js";
import { classOf, labelOf, LINE_IN, linkNumber, portIndex, portName } from "../../../medium/ports.js";
import { COUNTED_KINDS, type CountedKind, TRAFFIC_RULES, type TrafficKind } from "../../../medium/traffic-kinds.js";
import { type Direction, directionKey, type Link, type PlannedInterface } from "../../../model/topology.js";
import { type ImpairmentPlan, type PortCounter, standsForAir, type Tunnel } from "./fabric.js";
import { PROBE_FRAMES } from "./frame-filter.js";

const TABLE = "netdev medium";

const MULTICAST = "ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00";
const FAMILY_PROTOCOLS = { ipv4: ["ip", "arp"], ipv6: ["ip6"] };

/** Chances are drawn in millionths. */
const ODDS = 1_000_000;

const chainOf = (direction: Direction): string => `d${directionKey(direction)}`;
const rule = (chain: string, text: string): string => `add rule ${TABLE} ${chain} ${text}`;

/** The chain that every port's frames visit first, to be counted. */
const SORTING = "sorting";

function fieldText({ header, offset, size, mask, min, max }: Field): string {
  const value = `@${header === "network" ? "nh" : "th"},${8 * offset},${8 * size}${mask ? ` & ${mask}` : ""}`;
  return min === max ? `${value} == ${min}` : `${value} >= ${min} ${value} <= ${max}`;
}

function matchText({ etherType, protocol, fields }: FrameMatch): string {
  const transport = protocol === undefined ? [] : [`meta l4proto ${protocol}`];
  return [`meta protocol ${etherType}`, ...transport, ...fields.map(fieldText)].join(" ");
}

/** Each kind has a map from a port to its counter. */
const count = (kind: TrafficKind): string => (kind === "lab" ? "return" : `counter name iifname map @${kind} return`);
const counterName = (kind: CountedKind, port: PlannedInterface): string => `${kind}_${portName(port)}`;

export function readCounterName(name: string): Pick<PortCounter, "kind" | "portName"> {
  const [kind, port] = name.split("_") as [CountedKind, string];
  return { kind, portName: port };
}

/** With all that the ports share. */
export function addTable(): string[] {
  return [
    `add table ${TABLE}`,
    ...COUNTED_KINDS.map((kind) => `add map ${TABLE} ${kind} { type ifname : counter; }`),
    `add chain ${TABLE} ${SORTING}`,
    ...PROBE_FRAMES.map((match) => rule(SORTING, `${matchText(match)} drop`)),
    ...TRAFFIC_RULES.map((match) => rule(SORTING, `${matchText(match)} ${count(match.kind)}`)),
    rule(SORTING, count("control")),
  ];
}

/** The counters outlive the port. */
export function addPort(port: PlannedInterface): string[] {
  const name = portName(port);
  return [
    ...COUNTED_KINDS.flatMap((kind) => [
      `add counter ${TABLE} ${counterName(kind, port)}`,
      `add element ${TABLE} ${kind} { "${name}" : "${counterName(kind, port)}" }`,
    ]),
    `add chain ${TABLE} ${name} { type filter hook ingress device "${name}" priority 0; policy drop; }`,
    rule(name, `jump ${SORTING}`),
    `add chain ${TABLE} n${port.port}`,
    rule(name, `jump n${port.port}`),
  ];
}

export function removePort(port: PlannedInterface): string[] {
  return [`flush chain ${TABLE} ${portName(port)}`, `delete chain ${TABLE} ${portName(port)}`];
}

/** From the mark of a frame that a tunnel brings to its sender's chain. */
const REMOTE = "remote";

export function addTunnels(tunnels: readonly Tunnel[]): string[] {
  return [
    `add map ${TABLE} ${REMOTE} { type mark : verdict; }`,
    ...tunnels.flatMap(({ name }) => [
      `add chain ${TABLE} ${name} { type filter hook ingress device "${name}" priority 0; policy drop; }`,
      rule(name, `meta mark vmap @${REMOTE}`),
    ]),
  ];
}

export function addRemotePort({ port }: PlannedInterface): string[] {
  return [`add chain ${TABLE} n${port}`, `add element ${TABLE} ${REMOTE} { ${port} : jump n${port} }`];
}

export function setNeighbors(
  from: PlannedInterface,
  receivers: readonly PlannedInterface[],
  remote: ReadonlyMap<Tunnel, ReadonlySet<string>>,
): string[] {
  const chain = `n${from.port}`;
  const crossings = [...remote].flatMap(([{ index }, macs]) =>
    [MULTICAST, ...[...macs].map((mac) => `ether daddr ${mac}`)].map(
      (match) => `${match} meta mark set ${from.port} dup to ${index}`,
    ),
  );
  const texts = [...crossings, ...receivers.map((to) => `jump ${chainOf({ from, to })}`)];
  return [`flush chain ${TABLE} ${chain}`, ...texts.map((text) => rule(chain, text))];
}

/** After `setNeighbors` has left it out. */
export function removeDirection(direction: Direction): string[] {
  return [`flush chain ${TABLE} ${chainOf(direction)}`, `delete chain ${TABLE} ${chainOf(direction)}`];
}

function toDelayLine(link: Link, byMark: boolean): string {
  const { from, to } = link;
  return byMark
    ? `meta mark set ${linkNumber(from.port, to.port)} dup to ${LINE_IN.index}`
    : `ether saddr set ${labelOf(link)} dup to ${LINE_IN.index} ether saddr set ${from.mac}`;
}

export function setDirection(
  link: Link,
  { way, multicastLoss, unicastLoss, duplicate }: ImpairmentPlan,
  byMark: boolean,
): string[] {
  const {
    from,
    to,
    settings: { block },
  } = link;
  const deliver = way === "line" ? toDelayLine(link, byMark) : `dup to ${portIndex(to.port)}`;
  const kinds = [
    ...(block.includes("multicast") ? [] : [{ match: MULTICAST, loss: multicastLoss }]),
    ...(block.includes("unicast") ? [] : [{ match: `ether daddr ${to.mac}`, loss: unicastLoss }]),
  ];
  const deliveries = kinds.flatMap(({ match, loss }) =>
    // A duplicate can be lost like any other frame.
    [1 - loss, duplicate * (1 - loss)].flatMap((chance) => {
      const odds = Math.round(chance * ODDS);
      return odds === 0 ? [] : [`${match} ${odds < ODDS ? `numgen random mod ${ODDS} < ${odds} ` : ""}${deliver}`];
    }),
  );
  const blocked = block.flatMap((kind) => (kind === "ipv4" || kind === "ipv6" ? FAMILY_PROTOCOLS[kind] : []));
  const rules = [
    // A veth by itself lets four more octets through, for a VLAN tag.
    ...(from.mtu > to.mtu ? [`meta length > ${to.mtu} return`] : []),
    ...blocked.map((protocol) => `meta protocol ${protocol} return`),
    // htb takes a frame's priority for its class, and so needs no filters.
    ...(way === "queue"
      ? [`meta priority set 1:${classOf(link)}`, ...deliveries, "meta priority set none"]
      : deliveries),
  ];
  const chain = chainOf(link);
  const texts = standsForAir(link) ? [toDelayLine(link, byMark)] : rules;
  return [`add chain ${TABLE} ${chain}`, `flush chain ${TABLE} ${chain}`, ...texts.map((text) => rule(chain, text))];
}
