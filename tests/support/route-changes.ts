// How steady a lab's routes are. All comes from the kernels' tables, so that every daemon is counted alike.
import { changesOf } from "./changes.js";

/** Some daemons replace a route by removing it and adding another. A gap this short is that, and no loss. */
const REPLACEMENT = 100;

const wayOf = (route) => (route?.type === "unicast" ? (route.nextHops[0]?.gateway ?? "on-link") : undefined);

/** What one route was in turn, without the gaps of replacements, and without repeats. */
function waysOf(events) {
  const lasting = events.filter(
    ({ at, route }, index) => wayOf(route) !== undefined || !(events[index + 1]?.at - at < REPLACEMENT),
  );
  return lasting
    .map(({ at, route }) => ({ at, way: wayOf(route) }))
    .filter(({ way }, index, all) => index === 0 || way !== all[index - 1].way);
}

/**
 * Counts the events from `since` on. A change is a route that comes, goes or takes another next hop. A link
 * is lost when the route that led straight to a neighbour goes or moves, which is false wherever no link was cut.
 * `ownerOf` gives the node that has an address.
 */
export function countRouteChanges(events, since, ownerOf) {
  const histories = new Map();
  for (const event of events) {
    const key = `${event.node} ${event.destination}`;
    if (!histories.has(key)) histories.set(key, []);
    histories.get(key).push(event);
  }
  const counts = { changes: 0, linkLosses: 0 };
  for (const history of histories.values()) {
    const owner = ownerOf(history[0].destination);
    if (owner === undefined) continue;
    const isDirect = (way) => way === "on-link" || (way !== undefined && ownerOf(way) === owner);
    let before;
    for (const { at, way } of waysOf(history)) {
      if (at >= since && way !== before) {
        counts.changes++;
        if (isDirect(before) && !isDirect(way)) counts.linkLosses++;
      }
      before = way;
    }
  }
  return counts;
}

export function routeChangesSince(lab, since) {
  const { labState } = lab;
  const [{ graph }] = labState.oracle().families;
  const ownerOf = (address) => graph.byAddress.get(address)?.name;
  const counted = [...labState.journal.routeChanges.values()].reduce((sum, count) => sum + count, 0);
  const { routes } = changesOf(lab);
  if (counted > routes.length) throw new Error("the changes were not followed from the start");
  return countRouteChanges(routes, since, ownerOf);
}

/** Of all ordered pairs in each family, those whose next hops lead all the way just now. */
export function reachableShare({ labState }) {
  let [pairs, reachable] = [0, 0];
  for (const oracle of labState.oracle().families) {
    for (const destination of oracle.destinations.values()) {
      const walks = oracle.walksTo(destination);
      for (const source of oracle.graph.vertices) {
        if (destination.owners.includes(source)) continue;
        pairs++;
        if (!walks.from(source).fails) reachable++;
      }
    }
  }
  return reachable / pairs;
}
