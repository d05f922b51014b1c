import fc from "fast-check";
import t from "tap";
import { simulate } from "../../../support/simulation.js";

/** Metrics up to 256 are exact on the wire. Small ones make ties. */
const cost = fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 256 }));

const networks = fc.integer({ min: 4, max: 10 }).chain((size) =>
  fc.record({
    willingness: fc.array(fc.constantFrom(7, 7, 7, 7, 3, 12, 15, 0), { minLength: size, maxLength: size }),
    edges: fc.uniqueArray(
      fc.tuple(fc.nat(size - 1), fc.nat(size - 1), cost, cost).filter(([a, b]) => a < b),
      {
        minLength: size - 1,
        maxLength: Math.min(2 * size, (size * (size - 1)) / 2),
        selector: ([a, b]) => `${a} ${b}`,
        size: "max",
      },
    ),
    seed: fc.nat(1000),
  }),
);

/** Floyd-Warshall, through willing routers only. */
function solve({ willingness, edges }) {
  const direct = willingness.map((_, a) => willingness.map((_, b) => (a === b ? 0 : Infinity)));
  for (const [a, b, there, back] of edges) [direct[a][b], direct[b][a]] = [there, back];
  const best = direct.map((row) => [...row]);
  for (const relay of willingness.keys()) {
    if (willingness[relay] === 0) continue;
    for (const row of best) for (const to of row.keys()) row[to] = Math.min(row[to], row[relay] + best[relay][to]);
  }
  return { direct, best };
}

/** Says, for each pair, where the route's metric or the kernel's next hop is not that of a shortest path. */
async function differences(lab, network) {
  const { direct, best } = solve(network);
  const addresses = best.map((_, node) => lab.addressOf(`n${node}`));
  const found = [];
  for (const from of best.keys()) {
    const computed = await lab.ask(`n${from}`, "routes");
    const installed = lab.routes(`n${from}`);
    for (const to of best.keys()) {
      if (to === from) continue;
      const metric = computed.find(({ destination }) => destination === `${addresses[to]}/32`)?.metric ?? Infinity;
      const hop = addresses.indexOf(
        installed.find(({ destination }) => destination === addresses[to])?.nextHops[0].gateway,
      );
      const taken = hop < 0 ? Infinity : direct[from][hop] + best[hop][to];
      if (metric !== best[from][to] || taken !== best[from][to])
        found.push({ from, to, metric, taken, best: best[from][to] });
    }
  }
  return found;
}

function scenarioOf({ willingness, edges, seed }) {
  return {
    seed,
    nodes: Object.fromEntries(
      willingness.map((routing, node) => [`n${node}`, { config: { olsrv2: { willingness: { routing } } } }]),
    ),
    links: edges.flatMap(([a, b, there, back]) => [
      { link: `n${a} -> n${b}`, cost: there },
      { link: `n${b} -> n${a}`, cost: back },
    ]),
  };
}

t.test("on random graphs with directed metrics, routes are the shortest paths, also after a cut", async (t) => {
  const property = fc.asyncProperty(networks, async (network) => {
    const lab = await simulate(t, scenarioOf(network));
    await lab.wait("25s");
    const before = await differences(lab, network);
    const [[a, b], ...edges] = network.edges;
    await lab.cut(`n${a} -- n${b}`);
    await lab.wait("35s");
    const wrong = [...before, ...(await differences(lab, { ...network, edges }))];
    if (wrong.length > 0) throw new Error(JSON.stringify(wrong));
  });
  await t.resolves(fc.assert(property, { seed: 7181, numRuns: 25, includeErrorInReport: true }));
});
