// The part of the hub that copies each frame to its sender's neighbours. Each back end has its own.
import type { CountedKind } from "../../../medium/traffic-kinds.js";
import type { FrameCount } from "../../../model/node-metrics.js";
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

export interface Fabric {
  addPorts(ports: readonly PlannedInterface[]): Promise<void>;
  /** Just before the port is deleted. */
  removePort(port: PlannedInterface): Promise<void>;
  change(changes: LinkChanges): Promise<void>;
  counters(): Promise<PortCounter[]>;
  close?(): Promise<void>;
}

export function linksTouching(table: LinkTable, ports: readonly PlannedInterface[]): Link[] {
  const touched = new Set(ports);
  return [...table.values()].flatMap((outgoing) =>
    [...outgoing.values()].filter(({ from, to }) => touched.has(from) || touched.has(to)),
  );
}
