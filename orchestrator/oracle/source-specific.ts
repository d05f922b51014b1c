// Judges the routes to networks that are announced for some sources only. The ordinary oracle does the walking, on the
// network as packets from one such source see it.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { describeTarget, IPV6_DEFAULT, type RouteKey, routeKey } from "../../daemon/protocols/host/route-key.js";
import type { Config } from "../../daemon/router/config.js";
import { type Address, contains, type Prefix } from "../../daemon/wire/address.js";
import { addressIn } from "../model/addressing.js";
import { addressesOf } from "./addresses.js";
import { FamilyOracle } from "./family-oracle.js";
import { describeFault, type Fault } from "./fault.js";
import { Reach, reachOf } from "./graph.js";
import type { KernelView, Observation, ObservedNode, SourcedNetwork } from "./observation.js";

/**
 * `matching` are the networks that take packets from `source`. Each belongs to those who announce it for the longest
 * prefix of sources. Whoever announces one for every source keeps what reaches it, unless that is the default route.
 */
function seenFrom(observation: Observation, source: Address, matching: readonly SourcedNetwork[]): Observation {
  const decides = ({ destination, from }: SourcedNetwork): boolean =>
    contains(from, source) &&
    matching.every((other) => other.destination !== destination || contains(other.from, from));
  const nodes = observation.nodes.map((node): ObservedNode => {
    const { sourced } = node;
    const networks = [
      ...node.networks.filter((prefix) => prefix !== IPV6_DEFAULT),
      ...(sourced ?? []).filter(decides).map(({ destination }) => destination),
    ];
    return { ...node, networks, sourced: undefined, unrouted: sourced ? node.unrouted : ["ipv6"] };
  });
  return { ...observation, nodes };
}

/** It serves until the topology changes. It remembers no verdict, so needs no word of routes. */
export class SourceSpecificOracle {
  private readonly announced = new Map<RouteKey, SourcedNetwork>();
  private readonly bySource = new Map<Address, FamilyOracle>();

  constructor(
    private readonly observation: Observation,
    private readonly plain: FamilyOracle,
  ) {
    for (const { sourced = [] } of observation.nodes) for (const one of sourced) this.announced.set(routeKey(one), one);
  }

  *faults(): Iterable<Fault> {
    for (const network of this.announced.values()) yield* this.deliveryFaults(network);
    yield* this.staleRoutes();
  }

  private *deliveryFaults(network: SourcedNetwork): Iterable<Fault> {
    const all = [...this.announced.values()];
    const rivals = all.flatMap(({ destination, from }) => (destination === network.destination ? from : []));
    const source = addressIn(network.from, rivals);
    if (source === undefined) return;
    const matching = (): SourcedNetwork[] => all.filter(({ from }) => contains(from, source));
    const make = (): FamilyOracle =>
      new FamilyOracle(seenFrom(this.observation, source, matching()), "ipv6", { source });
    const oracle = entryOf(this.bySource, source, make);
    const destination = oracle.destinations.get(network.destination);
    if (!destination) return;
    const { nodes } = this.observation;
    // A border router refuses packets to the unused rest of its prefix, so that is no place to aim at.
    const inside = nodes.flatMap(({ handsOut }) => handsOut ?? []);
    const outward = network.destination === IPV6_DEFAULT && inside.length > 0;
    const probe = outward ? addressIn(IPV6_DEFAULT, [...oracle.destinations.keys(), ...inside]) : destination.probe;
    const bordersAlone = outward && destination.owners.every(({ node }) => node.handsOut === network.from);
    for (const fault of oracle.deliveryFaults({ ...destination, probe, label: describeTarget(network) })) {
      if (!bordersAlone || sendsFrom(oracle.graph.byName.get(fault.source)!.node, network.from)) yield fault;
    }
  }

  /** Only routes to what a router has announced in this run: others follow from no config. */
  private *staleRoutes(): Iterable<Fault> {
    const { graph } = this.plain;
    const reaches = new Map<RouteKey, Uint8Array>();
    const reachOfKey = (key: RouteKey): Uint8Array =>
      reachOf(
        graph,
        graph.vertices.filter(({ node }) => node.sourced?.some((one) => routeKey(one) === key)),
      );
    for (const at of graph.vertices.filter(({ alive }) => alive)) {
      for (const { from, table } of at.node.kernel.fib.tables()) {
        for (const route of from === undefined ? [] : table.best()) {
          const prefix = route.destination;
          const key = routeKey({ destination: prefix, from });
          if (route.type !== "unicast" || !this.observation.everAnnounced.has(key)) continue;
          if (entryOf(reaches, key, () => reachOfKey(key))[at.index] !== Reach.NONE) continue;
          const toward = graph.byAddress.get(route.nextHops[0]?.gateway ?? "");
          const reason = `no router that ${at.name} can reach announces it`;
          const target = { prefix, label: describeTarget({ destination: prefix, from }) };
          yield describeFault("ipv6", target, toward ? [at, toward] : [at], {
            kind: "stale-route",
            at,
            route,
            toward,
            reason,
          });
        }
      }
    }
  }
}

// BRDP's border routers. No config announces their default routes, so these follow from the uplinks.

export function borderPrefix({ autoconf }: Config): Prefix | undefined {
  return autoconf?.method === "brdp" ? autoconf.prefix : undefined;
}

/** While its uplink works, a border router is the way out for its own prefix. */
export function borderNetworks({ autoconf }: Config, kernel: () => KernelView): SourcedNetwork[] {
  if (autoconf?.method !== "brdp" || autoconf.prefix === undefined) return [];
  const { prefix, uplink } = autoconf;
  const works = uplink === undefined || kernel().interfaces.some(({ name, up }) => name === uplink && up);
  return works ? [{ destination: IPV6_DEFAULT, from: prefix }] : [];
}

/** A router need not hear of every border router, but the one under which it holds an address must be reached. */
function sendsFrom({ plan, kernel }: ObservedNode, prefix: Prefix): boolean {
  if (!plan.selfAddressed?.includes("ipv6")) return false;
  return addressesOf(kernel, "ipv6").some((address) => contains(prefix, address));
}
