// The fabric of the netem back end. It is tc alone, since a kernel with netem need not have nftables' netdev family.
import type { Namespace } from "../../../machine/namespace.js";
import { runTool } from "../../../machine/spawn.js";
import { portName } from "../../../medium/ports.js";
import { COUNTED_KINDS } from "../../../medium/traffic-kinds.js";
import type { FrameCount } from "../../../model/result.js";
import { type Direction, directionKey, type Link, type PlannedInterface } from "../../../model/topology.js";
import {
  type Capabilities,
  type Fabric,
  type LinkChanges,
  linksTouching,
  type LinkTable,
  planImpairments,
  type PortCounter,
  remoteNeighbors,
  type RemotePorts,
  type Tunnel,
} from "./fabric.js";
import * as filters from "./tc-filters.js";
import type { TcSession } from "./tc.js";

type ActionListing = { actions?: { index: number; stats: FrameCount }[] }[];

export class TcFabric implements Fabric {
  private readonly present = new Set<PlannedInterface>();
  private readonly counted = new Map<number, PlannedInterface>();
  /** How many filters each direction has. */
  private readonly copies = new Map<string, number>();
  /** The tunnels that each port has a filter for. */
  private readonly crossings = new Map<PlannedInterface, Tunnel[]>();

  constructor(
    private readonly namespace: Namespace,
    private readonly links: LinkTable,
    private readonly remote: RemotePorts,
    private readonly capabilities: Capabilities,
    private readonly tc: TcSession,
  ) {}

  /** A filter is bound to its two ports, so a port that is made again needs all of its links set again. */
  addPorts(ports: readonly PlannedInterface[]): Promise<void> {
    const uncounted = ports.filter(({ port }) => !this.counted.has(port));
    for (const port of ports) {
      this.present.add(port);
      this.counted.set(port.port, port);
    }
    return this.tc.run([
      ...uncounted.flatMap(filters.addCounters),
      ...ports.flatMap(filters.addPort),
      ...linksTouching(this.links, ports).flatMap((link) => this.open(link)),
      ...ports.flatMap((port) => this.cross(port)),
    ]);
  }

  addTunnels(tunnels: readonly Tunnel[]): Promise<void> {
    return this.tc.run(tunnels.flatMap(filters.addTunnel));
  }

  removePort(port: PlannedInterface): Promise<void> {
    this.present.delete(port);
    this.crossings.delete(port);
    return this.tc.run(linksTouching(this.links, [port]).flatMap((link) => this.trim(link, 0)));
  }

  change({ open, closed, senders }: LinkChanges): Promise<void> {
    return this.tc.run([
      ...open.flatMap((link) => this.open(link)),
      ...closed.flatMap((direction) => this.trim(direction, 0)),
      ...[...senders].flatMap((from) => this.cross(from)),
    ]);
  }

  async counters(): Promise<PortCounter[]> {
    const listing = await runTool(this.namespace, ["tc", "-json", "-statistics", "actions", "list", "action", "gact"]);
    const actions = (JSON.parse(listing) as ActionListing).flatMap((part) => part.actions ?? []);
    const byIndex = new Map(actions.map(({ index, stats }) => [index, stats]));
    return [...this.counted.values()].flatMap((port) =>
      COUNTED_KINDS.map((kind) => {
        const { packets = 0, bytes = 0 } = byIndex.get(filters.counterIndex(port, kind)) ?? {};
        return { portName: portName(port), kind, packets, bytes };
      }),
    );
  }

  private open(link: Link): string[] {
    const tunnel = this.remote.get(link.from);
    if (!(tunnel ?? this.present.has(link.from)) || !this.present.has(link.to)) return [];
    const impairments = planImpairments(link.settings, this.capabilities);
    const copies = impairments.duplicate > 0 ? [0, 1] : [0];
    return [
      ...this.trim(link, copies.length),
      ...copies.map((copy) => filters.setCopy(link, impairments, copy, tunnel)),
    ];
  }

  private cross(from: PlannedInterface): string[] {
    if (!this.present.has(from)) return [];
    const neighbors = remoteNeighbors(this.links, this.remote, from);
    const spare = (this.crossings.get(from) ?? []).filter((tunnel) => !neighbors.has(tunnel));
    this.crossings.set(from, [...neighbors.keys()]);
    return [
      ...spare.map((tunnel) => filters.removeCrossing(from, tunnel)),
      ...[...neighbors].map(([tunnel, macs]) => filters.setCrossing(from, tunnel, macs)),
    ];
  }

  /** Notes that the direction is to have this many filters, and removes the others. */
  private trim(direction: Direction, count: number): string[] {
    const key = directionKey(direction);
    const spare = [0, 1].slice(count, this.copies.get(key) ?? 0);
    this.copies.set(key, count);
    return spare.map((copy) => filters.removeCopy(direction, copy, this.remote.get(direction.from)));
  }
}
