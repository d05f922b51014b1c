// What must always hold of a router's information bases: RFC 6130 Appendix B, with RFC 7466 §4.4, and RFC 7181
// Appendix A. Constraints on uniqueness and on a tuple's parent are left out where a Map or nesting makes them true.
import { contains, isLinkLocal, isRoutable, mayBeOriginator, overlaps } from "#daemon/wire/address.js";
import { representableMetric } from "#daemon/wire/link-metric.js";

const [NEVER, ALWAYS] = [0, 15];

/** For the two constraints on how a tuple may change: what earlier checks have seen. */
const [admittedLinks, namedNeighbors] = [new WeakSet(), new WeakSet()];

const distinct = (list) => new Set(list).size === list.length;
const within = (inner, outer) => inner.every((address) => outer.includes(address));
const representable = (metric) => metric === undefined || representableMetric(metric) === metric;

/** A link-local address need be unique only on its link, which is a departure that the docs list. */
const global = (addresses) => addresses.filter((address) => !isLinkLocal(address));

/** The broken constraints of one family's protocols, in words. */
export function brokenConstraints({ nhdp, olsrv2 }) {
  const broken = [];
  const demand = (holds, constraint, subject) => void (holds || broken.push(`${constraint}: ${subject}`));
  const { neighborhood } = nhdp;
  const { local, clock } = neighborhood;
  const ours = [...local.addresses, ...local.removed.members()];
  const base = {
    neighborhood,
    now: clock.now(),
    demand,
    isOurs: (prefix) => ours.some((own) => overlaps(own, prefix)),
  };
  checkLocal(base);
  checkLinks(base);
  checkNeighbors(base);
  if (olsrv2) {
    const { router } = olsrv2.bases;
    const originators = [router.originator ?? [], router.formerOriginators.members()].flat();
    const networks = router.networks().flatMap(({ prefix, from }) => (from ? [] : prefix));
    const claims = (prefix) => [...originators, ...networks].some((own) => contains(prefix, own));
    const extended = { ...base, ...olsrv2.bases, originators, networks, claims };
    checkOwnership(extended);
    checkTopology(extended);
    // The rest is derived in one step after a burst of changes, before anything reads it.
    if (!olsrv2.neighborsStale) checkDerived(extended);
  }
  return broken;
}

function checkLocal({ neighborhood: { local }, demand }) {
  for (const { name, addresses } of local.interfaces) {
    demand(addresses.length > 0 && distinct(addresses), "an interface has addresses, each once", name);
  }
  for (const address of local.removed.members()) {
    demand(!local.addresses.includes(address), "a removed address is not in use", address);
  }
}

function checkLinks({ neighborhood, now, demand, isOurs }) {
  const links = neighborhood.links();
  const placed = links.flatMap(({ interfaceName, addresses }) => addresses.map((one) => `${interfaceName} ${one}`));
  demand(distinct(placed), "an address is on one link of an interface, once", placed);
  for (const link of links) {
    const { addresses, heardUntil, symmetricUntil, expiresAt, quality, status, neighbor, twoHops } = link;
    const { accept = 1, reject = 1 } = neighborhood.settingsOf(link.interfaceName).linkQuality ?? {};
    const rule = (holds, constraint) => demand(holds, constraint, addresses);
    const expected = link.pending ? "pending" : link.lost ? "lost" : timedStatus(link, now);
    rule(addresses.length > 0, "a link has an address");
    rule(global([...(neighbor?.addresses ?? addresses), ...twoHops.keys()]).every(isRoutable), "addresses are unicast");
    rule(!global(addresses).some(isOurs), "a link has no address of ours");
    rule(expiresAt >= now, "an expired link is removed");
    rule(status === expected || [heardUntil, symmetricUntil].includes(now), "a link's status follows from its times");
    if (heardUntil > now) {
      rule(
        neighborhood.neighbors.has(neighbor) && within(addresses, neighbor.addresses),
        "a heard link has a neighbour",
      );
      // §14.3 itself shortens L_time when it sets L_lost, and leaves L_HEARD_time.
      rule(heardUntil <= expiresAt || link.lost, "a link is heard no longer than it lasts");
    }
    rule(symmetricUntil <= Math.max(heardUntil, now), "a link is symmetric no longer than it is heard");
    rule(quality >= 0 && quality <= 1, "quality is from 0 to 1");
    rule(quality < accept || !link.pending, "a link of good quality is not pending");
    rule(!link.pending || !admittedLinks.has(link), "a link does not become pending again");
    if (!link.pending) admittedLinks.add(link);
    rule(quality >= reject || ["pending", "lost"].includes(status), "a link of bad quality is not used");
    rule(twoHops.size === 0 || symmetricUntil >= now, "2-hop neighbours are over a symmetric link");
    for (const address of twoHops.keys()) {
      demand(!isOurs(address), "a 2-hop address is not ours", address);
      demand(!addresses.includes(address), "a 2-hop address is not its own link's", address);
    }
  }
}

function timedStatus({ symmetricUntil, heardUntil }, now) {
  return symmetricUntil > now ? "symmetric" : heardUntil > now ? "heard" : "lost";
}

function checkNeighbors({ neighborhood, now, demand, isOurs }) {
  const neighbors = [...neighborhood.neighbors];
  const all = neighbors.flatMap(({ addresses }) => global(addresses));
  demand(distinct(all), "an address is one neighbour's, once", all);
  for (const { addresses, symmetric, links } of neighbors) {
    const rule = (holds, constraint) => demand(holds, constraint, addresses);
    const own = [...links].filter((link) => neighborhood.linksOn(link.interfaceName).has(link));
    rule(!global(addresses).some(isOurs), "a neighbour has no address of ours");
    rule(
      own.length === links.size && own.every((link) => within(link.addresses, addresses)),
      "a neighbour's links exist",
    );
    rule(symmetric === own.some(({ status }) => status === "symmetric"), "a neighbour is symmetric if a link is");
    rule(
      own.some(({ heardUntil }) => heardUntil >= now),
      "a neighbour is heard",
    );
  }
  for (const address of global(neighborhood.lostAddresses.members())) {
    const alive = neighbors.some(({ symmetric, addresses }) => symmetric && addresses.includes(address));
    demand(!isOurs(address), "a lost address is not ours", address);
    demand(!alive, "a lost address is not a symmetric neighbour's", address);
  }
}

function checkOwnership({ neighborhood, states, originators, networks, claims, demand }) {
  demand(distinct(originators), "the originator is not also a former one", originators);
  demand(distinct(networks), "an attached network is there once", networks);
  for (const network of networks) {
    const own = [...neighborhood.local.addresses, ...originators];
    demand(!own.includes(network), "an attached network is not an address of ours", network);
  }
  const theirs = [...neighborhood.neighbors].flatMap((neighbor) => states.ofNeighbor(neighbor).originator ?? []);
  demand(distinct(theirs), "an originator is one neighbour's", theirs);
  demand(theirs.every(mayBeOriginator), "an originator can be a router's", theirs);
  for (const neighbor of neighborhood.neighbors) {
    if (states.ofNeighbor(neighbor).originator) namedNeighbors.add(neighbor);
    else demand(!namedNeighbors.has(neighbor), "an originator does not become unknown", neighbor.addresses);
  }
  const held = {
    "a neighbour's originator": theirs,
    "a link": global(neighborhood.links().flatMap(({ addresses }) => addresses)),
    "a neighbour": global([...neighborhood.neighbors].flatMap(({ addresses }) => addresses)),
    "a lost address": global(neighborhood.lostAddresses.members()),
    "a 2-hop address": global(neighborhood.links().flatMap(({ twoHops }) => [...twoHops.keys()])),
  };
  for (const [tuple, prefixes] of Object.entries(held)) {
    for (const prefix of prefixes) demand(!claims(prefix), `${tuple} covers no originator or network of ours`, prefix);
  }
  for (const link of neighborhood.links()) {
    const twoHops = [...link.twoHops.values()].map((twoHop) => states.ofTwoHop(twoHop));
    const metrics = [states.ofLink(link), ...twoHops].flatMap(({ inMetric, outMetric }) => [inMetric, outMetric]);
    demand([states.inMetricOf(link), ...metrics].every(representable), "metrics are representable", link.addresses);
  }
}

function checkDerived({ neighborhood, states, advertiser, demand }) {
  for (const link of neighborhood.links()) {
    const { floodingSelector } = states.ofLink(link);
    demand(!floodingSelector || link.status === "symmetric", "a selector's link is symmetric", link.addresses);
  }
  const usable = new Set();
  for (const neighbor of neighborhood.neighbors) {
    const rule = (holds, constraint) => demand(holds, constraint, neighbor.addresses);
    const { originator, willingness, floodingMpr, routingMpr, routingSelector } = states.ofNeighbor(neighbor);
    const peer = states.peerOf(neighbor);
    const links = [...neighbor.links].filter((link) => link.status === "symmetric" && states.ofLink(link).outMetric);
    if (peer) {
      usable.add(originator);
      rule(peer.inMetric === Math.min(...links.map((link) => states.inMetricOf(link))), "the least metric in counts");
      rule(
        peer.outMetric === Math.min(...links.map((link) => states.outMetricOf(link))),
        "the least metric out counts",
      );
    }
    for (const [will, selected] of [
      [willingness.flooding, floodingMpr],
      [willingness.routing, routingMpr],
    ]) {
      rule(will >= NEVER && will <= (originator ? ALWAYS : NEVER), "willingness is in range, and needs an originator");
      rule(!selected || (neighbor.symmetric && peer && will !== NEVER), "an MPR is symmetric, measured and willing");
      rule(selected || !peer || will !== ALWAYS, "a neighbour that is always willing is an MPR");
    }
    rule(!routingSelector || advertiser.current.content.get(originator)?.originator, "a selector is advertised");
  }
  for (const { address, originator } of advertiser.current.content.values()) {
    demand(!originator || usable.has(address), "an advertised neighbour is symmetric and measured", address);
  }
}

function checkTopology({ topology, originators, networks, claims, isOurs, demand }) {
  // "In an attached network" is read as "equal to one", or a gateway with a default route could know no router.
  const foreign = (prefix) => !isOurs(prefix) && !claims(prefix);
  for (const [from, router] of topology.routers) {
    demand(foreign(from), "a remote router is not this one", from);
    for (const to of router.routers.keys()) demand(foreign(to), "an advertised router is not this one", to);
    for (const to of router.addresses.keys())
      demand(foreign(to) && isRoutable(to), "an advertised address is routable, and not ours", to);
    for (const to of router.networks.keys()) {
      const own = !to.includes("/") && (isOurs(to) || originators.includes(to));
      demand(!own && !networks.includes(to), "an advertised network is not ours", to);
    }
    for (const [to, { ansn, metric, hops }] of [...router.routers, ...router.addresses, ...router.networks]) {
      demand(((router.ansn - ansn) & 0xffff) <= 0x8000, "a tuple is no newer than its router's ANSN", `${from} ${to}`);
      demand(metric !== undefined && representable(metric) && hops >= 0, "a tuple's metric and distance are valid", to);
    }
  }
}
