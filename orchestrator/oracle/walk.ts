// Follows a packet from kernel to kernel, by longest-prefix match. Each node's fate is worked out once for a
// destination, so that all sources together cost one lookup each.
import type { Address } from "../../daemon/wire/address.js";
import type { FaultKind } from "../api/faults.js";
import { type Edge, edgeTo, type Graph, type Vertex } from "./graph.js";
import { isTrap } from "./on-demand.js";
import type { InstalledRoute, TableRoute } from "./route-table.js";

export const FAULT_KINDS = [
  "no-route",
  "black-hole",
  "loop",
  "dead-link",
  "one-way-link",
  "stale-route",
  "no-address",
  "duplicate-address",
] as const satisfies FaultKind[];

/** Where a walk goes wrong. */
export interface Failure {
  kind: FaultKind;
  at: Vertex;
  route: InstalledRoute | undefined;
  /** The neighbour that the route names, if the address is anyone's. */
  toward: Vertex | undefined;
  /** What the kind alone does not say. */
  reason?: string;
}

export interface Fate {
  failure: Failure | undefined;
  /** Of several next hops, one that fails, or else the dearest. */
  next: Vertex | undefined;
  cost: number;
}

const ARRIVED: Fate = { failure: undefined, next: undefined, cost: 0 };
const UNDER_WAY: Fate = { ...ARRIVED };

export class Walks {
  private readonly fates: (Fate | undefined)[];

  constructor(
    private readonly graph: Graph,
    private readonly probe: Address,
    owners: readonly Vertex[],
  ) {
    this.fates = new Array<Fate | undefined>(graph.vertices.length);
    for (const owner of owners) if (owner.alive) this.fates[owner.index] = ARRIVED;
  }

  fateOf(vertex: Vertex): Fate {
    const known = this.fates[vertex.index];
    if (known) return known;
    this.fates[vertex.index] = UNDER_WAY;
    return (this.fates[vertex.index] = this.leave(vertex));
  }

  /** The nodes that the packet visits. A loop ends with the first that it visits twice. */
  pathFrom(source: Vertex): Vertex[] {
    const path = new Set<Vertex>();
    let vertex: Vertex | undefined = source;
    for (; vertex && !path.has(vertex); vertex = this.fateOf(vertex).next) path.add(vertex);
    return vertex ? [...path, vertex] : [...path];
  }

  private leave(at: Vertex): Fate {
    const route = at.node.kernel.routes.lookUp(this.probe);
    if (!route || isTrap(route)) return failed({ kind: "no-route", at, route: undefined, toward: undefined });
    if (route.type !== "unicast" || route.nextHops.length === 0)
      return failed({ kind: "black-hole", at, route, toward: undefined });
    let dearest: Fate | undefined;
    for (const hop of route.nextHops) {
      const fate = this.cross(at, route, hop);
      if (fate.failure) return fate;
      if (!dearest || fate.cost > dearest.cost) dearest = fate;
    }
    return dearest!;
  }

  private cross(at: Vertex, route: InstalledRoute, { gateway, interfaceName }: TableRoute["nextHops"][number]): Fate {
    const address = gateway ?? this.probe;
    const edge = edgeTo(at, interfaceName, address);
    if (!edge) return failed(this.missingEdge(at, route, address));
    const toward = edge.to;
    if (edge.standing === "one-way")
      return failed({ kind: "one-way-link", at, route, toward, reason: `${at.name} cannot hear ${toward.name}` });
    if (!toward.alive)
      return failed({ kind: "dead-link", at, route, toward, reason: `the router of ${toward.name} is not running` });
    const onward = this.fateOf(toward);
    if (onward === UNDER_WAY) return { ...failed({ kind: "loop", at, route, toward }), next: toward };
    if (onward !== ARRIVED && !this.forwards(edge))
      return failed({ kind: "black-hole", at, route, toward, reason: `${toward.name} has forwarding switched off` });
    return { failure: onward.failure, next: toward, cost: edge.cost + onward.cost };
  }

  private forwards({ receiver }: Edge): boolean {
    return receiver.forwards[this.graph.family];
  }

  private missingEdge(at: Vertex, route: InstalledRoute, address: Address): Failure {
    const toward = this.graph.byAddress.get(address);
    if (!toward) return { kind: "black-hole", at, route, toward, reason: `no node has the address ${address}` };
    if (at.in.some(({ from, standing }) => from === toward && standing === "one-way")) {
      return { kind: "one-way-link", at, route, toward, reason: `${toward.name} cannot hear ${at.name}` };
    }
    return { kind: "dead-link", at, route, toward, reason: `nothing passes from ${at.name} to ${toward.name} there` };
  }
}

function failed(failure: Failure): Fate {
  return { failure, next: undefined, cost: Infinity };
}
