// How neighbours and 2-hop neighbours have changed (RFC 7939 §5.4), found by comparing each poll with the last.
import { entryOf, sameMembers } from "../../../protocols/common/collections.js";
import type { Link, Neighbor } from "../../../protocols/nhdp/tuples.js";
import type { Prefix } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import type { Discovery } from "./discovery.js";

export const NeighborState = { DOWN: 0, ASYMMETRIC: 1, SYMMETRIC: 2 } as const;
export const TwoHopState = { DOWN: 0, UP: 1, NOT_CONSIDERED: 2 } as const;

export interface StateChange {
  kind: "neighbor" | "twoHop";
  interfaceName: string;
  state: number;
}

interface Sample {
  interfaceName: string;
  state: number;
}

export interface NeighborRecord extends Sample {
  since: Millis;
  changes: number;
  linkChanges: number;
  addresses: readonly Prefix[];
  links: readonly Link[];
}

export interface TwoHopRecord {
  since: Millis;
  changes: number;
  /** The addresses of the neighbours' interfaces through which it is reached. */
  via: readonly Prefix[];
}

export class NeighborHistory {
  neighborSetChanges = 0;
  /** Both by the router's number. */
  neighbors = new Map<number, NeighborRecord>();
  twoHops = new Map<number, TwoHopRecord>();
  private twoHopAddresses = new Map<Prefix, Sample & { routerIndex: number }>();

  /** Whether the last poll still holds for this neighbour. */
  isCurrent(neighbor: Neighbor, link: Link, routerIndex: number | undefined): boolean {
    const record = this.neighbors.get(routerIndex ?? 0);
    return !!record && record.links.includes(link) && sameMembers(record.addresses, neighbor.addresses);
  }

  update(discovery: Discovery, now: Millis): StateChange[] {
    this.updateTwoHops(discovery, now);
    return [...this.updateNeighbors(discovery, now), ...this.twoHopChanges(discovery)];
  }

  private updateNeighbors(discovery: Discovery, now: Millis): StateChange[] {
    const changes: StateChange[] = [];
    const before = this.neighbors;
    this.neighbors = new Map();
    for (const [{ addresses, symmetric, links: linkSet }, index] of discovery.neighbors) {
      const links = [...linkSet];
      const { interfaceName } = links.find(({ status }) => status === "symmetric") ?? links[0]!;
      const state = symmetric ? NeighborState.SYMMETRIC : NeighborState.ASYMMETRIC;
      const former = before.get(index);
      const record = { since: now, changes: 0, linkChanges: 0, ...former, addresses, links, interfaceName, state };
      this.neighbors.set(index, record);
      if (former?.state !== state) changes.push({ kind: "neighbor", interfaceName, state });
      if (former && !sameMembers(former.links, links)) record.linkChanges++;
      if (former?.state === state && sameMembers(former.addresses, addresses)) continue;
      this.neighborSetChanges++;
      if (former) record.changes++;
    }
    for (const [index, { interfaceName, links }] of before) {
      if (this.neighbors.has(index)) continue;
      this.neighborSetChanges++;
      const merged = links.some((link) => link.neighbor && discovery.neighbors.has(link.neighbor));
      if (!merged) changes.push({ kind: "neighbor", interfaceName, state: NeighborState.DOWN });
    }
    return changes;
  }

  private updateTwoHops({ links, routers }: Discovery, now: Millis): void {
    const vias = new Map<number, Set<Prefix>>();
    for (const link of links.keys()) {
      for (const address of link.twoHops.keys()) {
        const via = entryOf(vias, routers.get(address)!, () => new Set<Prefix>());
        for (const own of link.addresses) via.add(own);
      }
    }
    const before = this.twoHops;
    this.twoHops = new Map();
    for (const [index, members] of vias) {
      const via = [...members];
      const former = before.get(index) ?? { since: now, changes: 0, via };
      this.twoHops.set(index, { ...former, via, changes: former.changes + Number(!sameMembers(former.via, via)) });
    }
  }

  /** By address, so that learning which belong together is no change, and then one for each router. */
  private twoHopChanges({ links, routers }: Discovery): StateChange[] {
    const before = this.twoHopAddresses;
    const present = (this.twoHopAddresses = new Map() as typeof before);
    for (const { twoHops, status, interfaceName } of links.keys()) {
      const state = status === "symmetric" ? TwoHopState.UP : TwoHopState.NOT_CONSIDERED;
      for (const address of twoHops.keys()) {
        if (present.get(address)?.state === TwoHopState.UP) continue;
        present.set(address, { interfaceName, state, routerIndex: routers.get(address)! });
      }
    }
    const changes = new Map<number, StateChange>();
    for (const [address, { interfaceName, routerIndex }] of before) {
      if (present.has(address) || this.twoHops.has(routerIndex)) continue;
      changes.set(routerIndex, { kind: "twoHop", interfaceName, state: TwoHopState.DOWN });
    }
    for (const [address, { interfaceName, state, routerIndex }] of present) {
      if (before.get(address)?.state !== state) changes.set(routerIndex, { kind: "twoHop", interfaceName, state });
    }
    return [...changes.values()];
  }
}
