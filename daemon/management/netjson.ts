// What OLSRv2 knows in one family, as a NetJSON NetworkGraph or NetworkRoutes (netjson.org).
import { InputError } from "../input/errors.js";
import { suggestion } from "../input/suggest.js";
import { describeTarget, isSourceSpecific } from "../protocols/host/route-key.js";
import type { Olsrv2Bases } from "../protocols/olsrv2/extension.js";
import { type Address, type Family, isLinkLocal, withLength } from "../wire/address.js";
import type { ManagedRouter } from "./managed-router.js";

/** In NetJSON's `version`. It tells the importer that `properties` are ours. */
const NETJSON_VERSION = "manetd 1";

const WORDS = ["graph", "routes", "ipv4", "ipv6"];

/** Without a family, that which knows more routes. */
export function netJson({ router, config }: ManagedRouter, words: readonly string[]): object {
  const unknown = words.find((word) => !WORDS.includes(word));
  if (unknown !== undefined)
    throw new InputError(`expected one of ${WORDS.join(", ")}, found "${unknown}"${suggestion(unknown, WORDS)}`);
  const asked = words.filter((word): word is Family => word.startsWith("ipv"));
  const [bases] = (asked.length > 0 ? asked : config.families)
    .flatMap((family) => router.stack(family)?.olsrv2?.bases ?? [])
    .filter(({ router: { originator } }) => originator !== undefined)
    .sort(
      (a, b) => b.states.peers().length + b.topology.routers.size - a.states.peers().length - a.topology.routers.size,
    );
  if (!bases) throw new InputError(`NetJSON needs OLSRv2, running with an address${asked[0] ? ` of ${asked[0]}` : ""}`);
  const types = new Set([...config.interfaces.values()].flatMap(({ manet, metric }) => (manet ? metric.type : [])));
  const header = {
    protocol: "olsrv2",
    version: NETJSON_VERSION,
    metric: types.size === 1 ? [...types][0] : "mixed",
    router_id: bases.router.originator,
  };
  return words.includes("routes")
    ? { type: "NetworkRoutes", ...header, routes: routesOf(bases) }
    : { type: "NetworkGraph", ...header, ...graphOf(bases) };
}

function routesOf({ routes, states }: Olsrv2Bases): object[] {
  return routes.map(({ destination, from, nextHop, interfaceName, metric, hops }) => {
    const neighbor = states.neighborhood.linkFrom(interfaceName, nextHop)?.neighbor;
    return {
      destination: withLength(destination),
      ...(from !== undefined && { source: withLength(from) }),
      next: nextHop,
      next_id: neighbor && states.ofNeighbor(neighbor).originator,
      device: interfaceName,
      cost: metric,
      hops,
    };
  });
}

/** Our own links, those that neighbours report in HELLOs, and those that TCs advertise: one for each direction. */
function graphOf({ router, states, topology }: Olsrv2Bases): { nodes: object[]; links: object[] } {
  const us = router.originator!;
  const peers = states.peers();
  const addresses = new Map<Address, readonly Address[]>([
    [us, states.neighborhood.local.addresses],
    ...peers.map(({ originator, neighbor }) => [originator, neighbor.addresses] as const),
  ]);
  // The TCs of a router that has died stay valid for long.
  const remote = [...topology.routers].filter(([originator]) => topology.reach.has(originator));
  const ids = new Set([...addresses.keys(), ...remote.map(([originator]) => originator)]);
  const links = new Map<string, object>();
  const join = (source: Address, target: Address, cost: number | undefined): void => {
    if (cost === undefined) return;
    links.set(`${source} ${target}`, { source, target, cost });
    ids.add(target);
  };
  for (const [source, { routers }] of remote) {
    for (const [target, { metric }] of routers) join(source, target, metric);
  }
  for (const { originator, inMetric, outMetric, links: own } of peers) {
    join(us, originator, outMetric);
    join(originator, us, inMetric);
    // A 2-hop address is known to stand for a router only if it is an originator.
    for (const [address, twoHop] of own.flatMap(({ link }) => [...link.twoHops]).filter(([to]) => ids.has(to))) {
      join(originator, address, states.ofTwoHop(twoHop).outMetric);
      join(address, originator, states.ofTwoHop(twoHop).inMetric);
    }
  }
  const networksOf = (id: Address): string[] =>
    id === us
      ? router.networks().flatMap(({ prefix, from }) => (from === undefined ? prefix : []))
      : [...(topology.routers.get(id)?.networks.keys() ?? [])].filter((key) => !isSourceSpecific(key));
  const nodes = [...ids].map((id) => ({
    id,
    local_addresses: (addresses.get(id) ?? []).filter((address) => address !== id && !isLinkLocal(address)),
    properties: { networks: networksOf(id).map((destination) => describeTarget({ destination })) },
  }));
  return { nodes, links: [...links.values()] };
}
