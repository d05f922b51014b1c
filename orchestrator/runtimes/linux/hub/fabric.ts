// The part of the hub that copies each frame to its sender's neighbours. Each back end has its own.
import { entryOf } from "../../../../daemon/protocols/common/collections.js";
import type { CountedKind } from "../../../medium/traffic-kinds.js";
import { isBursty, type LinkSettings, meanLoss } from "../../../model/link-settings.js";
import type { FrameCount } from "../../../model/result.js";
import type { Direction, Link, PlannedInterface } from "../../../model/topology.js";

/** What a port's node has sent of one kind. The bytes are without Ethernet headers. */
export interface PortCounter extends FrameCount {
  portName: string;
  kind: CountedKind;
}

/** By sender, then by receiver. The hub keeps it up to date. */
export type LinkTable = ReadonlyMap<PlannedInterface, ReadonlyMap<PlannedInterface, Link>>;

export interface LinkChanges {
  /** New or changed. */
  open: Link[];
  closed: Direction[];
  /** Those that have gained or lost a neighbour. */
  senders: Set<PlannedInterface>;
}

/** To the hub of another machine. A frame in it carries its sender's port number as its mark. */
export interface Tunnel {
  name: string;
  index: number;
}

/** The ports that other machines have. A link's settings are applied where its receiver is. */
export type RemotePorts = ReadonlyMap<PlannedInterface, Tunnel>;

/** For each other machine that has neighbours of the port, their MAC addresses. */
export function remoteNeighbors(
  links: LinkTable,
  remote: RemotePorts,
  from: PlannedInterface,
): Map<Tunnel, Set<string>> {
  const byTunnel = new Map<Tunnel, Set<string>>();
  for (const to of links.get(from)?.keys() ?? [])
    if (remote.has(to)) entryOf(byTunnel, remote.get(to)!, () => new Set<string>()).add(to.mac);
  return byTunnel;
}

export interface Fabric {
  addPorts(ports: readonly PlannedInterface[]): Promise<void>;
  /** Once, after the first ports. */
  addTunnels(tunnels: readonly Tunnel[]): Promise<void>;
  /** Just before the port is deleted. */
  removePort(port: PlannedInterface): Promise<void>;
  change(changes: LinkChanges): Promise<void>;
  counters(): Promise<PortCounter[]>;
  close?(): Promise<void>;
}

/** Every frame of such a link goes to the delay line, whoever it is for. */
export function standsForAir({ from, to }: Direction): boolean {
  return from === to;
}

export function linksTouching(table: LinkTable, ports: readonly PlannedInterface[]): Link[] {
  const touched = new Set(ports);
  return [...table.values()].flatMap((outgoing) =>
    [...outgoing.values()].filter(({ from, to }) => touched.has(from) || touched.has(to)),
  );
}

// Shares a link's settings among the fabric, a queue on the receiver's port, and the delay line.

export interface Capabilities {
  /** With all else that the netem back end is made of. */
  netem: boolean;
  htb: boolean;
}

export interface ImpairmentPlan {
  /** "line" does all but `block` itself. "queue" is netem where there is netem, and otherwise a rate alone. */
  way: "direct" | "queue" | "line";
  /** What is left for the fabric to do. */
  multicastLoss: number;
  unicastLoss: number;
  duplicate: number;
}

/** netem silently cuts jitter down to 2^31 ns. */
const MAX_NETEM_JITTER = 2000;

export function planImpairments(settings: LinkSettings, { netem, htb }: Capabilities): ImpairmentPlan {
  const { loss, delay, jitter, rate, corrupt, retries, duplicate } = settings;
  // netem cannot tell unicast from multicast, and the fabric has no memory for bursts.
  const needsLine = netem
    ? (isBursty(loss) && retries > 0) || jitter > MAX_NETEM_JITTER
    : delay > 0 || corrupt > 0 || isBursty(loss) || (rate !== undefined && !htb);
  if (needsLine) return { way: "line", multicastLoss: 0, unicastLoss: 0, duplicate: 0 };
  const ruleLoss = netemLoses(settings, netem) ? 0 : meanLoss(loss);
  const queued = rate !== undefined || delay > 0 || corrupt > 0 || netemLoses(settings, netem);
  // Duplicates are never netem's: recent kernels refuse one that duplicates beside any other on an interface.
  return {
    way: queued ? "queue" : "direct",
    multicastLoss: ruleLoss,
    unicastLoss: ruleLoss ** (1 + retries),
    duplicate,
  };
}

export function netemLoses({ loss, retries }: LinkSettings, netem: boolean): boolean {
  return netem && retries === 0 && meanLoss(loss) > 0;
}
