// Counts the route changes of a stretch of time: everywhere, on one node, or on the way of one pair.
import { contains, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Oracle } from "../../oracle/oracle.js";
import { journeys, type Pair } from "../../oracle/pairs.js";
import type { RouteChange } from "./journal.js";
import type { LabState } from "./lab-state.js";

/** A node's choice of a route for the pair's packets. */
interface Lookup {
  node: string;
  address: Prefix;
  matched: Prefix | undefined;
}

function lookupsOf(oracle: Oracle, pair: Pair): Lookup[] {
  return journeys(oracle, pair).flatMap(({ oracle: family, source, destination }) => {
    if (destination?.probe === undefined) return [];
    const address = destination.probe;
    const visits = family.walksTo(destination).visitsFrom(source);
    return visits.flatMap(({ at, route, branches }) =>
      branches.length > 0 ? { node: at.name, address, matched: route?.destination } : [],
    );
  });
}

/** A route that is shorter than the one in use, such as a default beside a host route, decides nothing. */
function affects({ node, destination }: RouteChange, lookup: Lookup): boolean {
  const { address, matched = destination } = lookup;
  return node === lookup.node && contains(destination, address) && contains(matched, destination);
}

/** By node. With a pair, only changes to the routes that its packets took just before or just after. */
export async function countRouteChanges(
  labState: LabState,
  window: Millis,
  pair: Pair | undefined,
): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  const pending: RouteChange[] = [];
  const watcher = (change: RouteChange): number => pending.push(change);
  const lookUp = (): Lookup[] => {
    labState.testbed.sync();
    return pair ? lookupsOf(labState.oracle(), pair) : [];
  };
  await labState.catchUp();
  let before = lookUp();
  const end = labState.now() + window;
  labState.journal.routeWatchers.add(watcher);
  try {
    while (labState.now() < end) {
      await labState.nextChange(labState.now(), end);
      if (labState.now() >= end) await labState.catchUp();
      const after = lookUp();
      const lookups = [...before, ...after];
      for (const change of pending.splice(0))
        if (!pair || lookups.some((lookup) => affects(change, lookup)))
          counts.set(change.node, (counts.get(change.node) ?? 0) + 1);
      before = after;
    }
  } finally {
    labState.journal.routeWatchers.delete(watcher);
  }
  return counts;
}
