import fc from "fast-check";
import t from "tap";
import { selectMprs, withoutBypassed } from "#daemon/protocols/olsrv2/mpr.js";
import { holds } from "../../wire/property.js";

const candidate = (name, metric, twoHops, more = {}) => ({
  addresses: [name],
  willingness: 7,
  metric,
  twoHops: new Map(Object.entries(twoHops)),
  incumbent: false,
  ...more,
});
const graphOf = (...candidates) => ({
  candidates,
  direct: new Map(candidates.map(({ addresses, metric }) => [addresses[0], metric])),
});
const names = (set) => [...set].map(({ addresses }) => addresses[0]).sort();

/** Addresses n0 to n7 may be neighbours as well. */
function graphsWith(cost) {
  const address = fc.nat(15).map((n) => `n${n}`);
  const spec = fc.record({
    metric: cost,
    willingness: fc.constantFrom(1, 3, 7, 7, 7, 10, 14, 15),
    incumbent: fc.boolean(),
    twoHops: fc.dictionary(address, cost),
  });
  const fromSpec = ({ metric, twoHops, ...more }, n) => {
    const others = Object.entries(twoHops).filter(([name]) => name !== `n${n}`);
    return candidate(`n${n}`, metric, Object.fromEntries(others), more);
  };
  return fc.array(spec, { maxLength: 8 }).map((specs) => graphOf(...specs.map(fromSpec)));
}

/** Only ties leave anything to prune, and only unequal metrics anything to bypass. */
const graphs = fc.oneof(graphsWith(fc.constant(1)), graphsWith(fc.integer({ min: 1, max: 4 })));

/** The definition of RFC 7181 §18.3. */
function isMprSet({ candidates, direct }, set) {
  const distance = (y, relays) =>
    Math.min(direct.get(y) ?? Infinity, ...relays.map((x) => x.metric + (x.twoHops.get(y) ?? Infinity)));
  return (
    candidates.every((x) => x.willingness < 15 || set.includes(x)) &&
    candidates.flatMap((x) => [...x.twoHops.keys()]).every((y) => distance(y, set) === distance(y, candidates))
  );
}

/** Bellman-Ford over every known link, with only `lastHops` joined to this router. */
function distancesVia({ candidates }, lastHops) {
  const distances = new Map(lastHops.map((x) => [x.addresses[0], x.metric]));
  const of = (name) => distances.get(name) ?? Infinity;
  for (let round = 0; round <= candidates.length; round++) {
    for (const x of candidates) {
      for (const [y, hop] of x.twoHops) distances.set(y, Math.min(of(y), of(x.addresses[0]) + hop));
    }
  }
  return of;
}

t.test("MPRs give every 2-hop address its shortest path", async (t) => {
  holds(t, [graphs], (graph) => isMprSet(graph, [...selectMprs(graph)]), 1000);
});

t.test("no MPR can be spared", async (t) => {
  const minimal = (graph) => {
    const set = [...selectMprs(graph)];
    return set.every(
      (spared) =>
        !isMprSet(
          graph,
          set.filter((x) => x !== spared),
        ),
    );
  };
  holds(t, [graphs], minimal, 1000);
});

t.test("dropping bypassed routing MPRs lengthens no path", async (t) => {
  let thinned = 0;
  const unharmed = (graph) => {
    const selected = selectMprs(graph);
    const kept = withoutBypassed(graph.candidates, selected);
    if (kept.size < selected.size) thinned++;
    const [before, after] = [selected, kept].map((set) => distancesVia(graph, [...set]));
    return Array.from({ length: 16 }, (_, n) => `n${n}`).every((y) => before(y) === after(y));
  };
  holds(t, [graphs], unharmed, 1000);
  t.ok(thinned > 10, "and the sample does drop some");
});

t.test("a neighbour that is better reached through another is dropped, unless it is always willing", async (t) => {
  for (const [willingness, expected] of [
    [7, ["b"]],
    [15, ["b", "c"]],
  ]) {
    const graph = graphOf(candidate("b", 1, { c: 2 }), candidate("c", 4, { b: 2, d: 3 }, { willingness }));
    t.same(names(selectMprs(graph)), ["b", "c"]);
    t.same(names(withoutBypassed(graph.candidates, selectMprs(graph))), expected);
  }
});

t.test("of equal relays the more willing wins, then the one that covers more, then the incumbent", async (t) => {
  const choice = (...candidates) => names(selectMprs(graphOf(...candidates)));
  t.same(choice(candidate("a", 1, { y: 1 }), candidate("b", 1, { y: 1 }, { willingness: 8 })), ["b"]);
  t.same(choice(candidate("a", 1, { y: 1 }), candidate("b", 1, { z: 1 }), candidate("c", 1, { y: 1, z: 1 })), ["c"]);
  t.same(choice(candidate("a", 1, { y: 1 }), candidate("b", 1, { y: 1 }, { incumbent: true })), ["b"]);
});

t.test("an MPR of another interface is kept, and spares others", async (t) => {
  const graph = graphOf(candidate("a", 1, { y: 1 }, { willingness: 14 }), candidate("b", 1, { y: 1 }));
  t.same(names(selectMprs(graph, [graph.candidates[1]])), ["b"]);
});
