import t from "tap";
import { isEcdsRelay, routerId, selectRelays } from "#daemon/protocols/smf/relay-sets.js";
import { randomStream } from "#orchestrator/model/random.js";
import { connectedGraphs, flood, missIn, relayRules, scatteredGraph } from "../../../support/relay-graphs.js";

const neighbor = (id, priority, ...twoHops) => ({
  id,
  priority,
  addresses: [id],
  twoHops: new Map(twoHops.map((address) => [address, 64])),
  poor: false,
  poorTwoHops: new Set(),
});
const idsOf = (relays) => relays.map(({ id }) => id).sort();

// Every labelling is there, so every order of ranks is.
t.test("each algorithm reaches every node from every source, in every connected graph of up to 6 nodes", async (t) => {
  for (const [size, expected] of Object.entries({ 2: 1, 3: 4, 4: 38, 5: 728, 6: 26_704 })) {
    let [count, miss] = [0];
    for (const graph of connectedGraphs(Number(size))) {
      count++;
      miss ??= missIn(graph);
    }
    t.same({ count, miss }, { count: expected, miss: undefined }, `${size} nodes`);
  }
});

t.test("and in seeded larger graphs, whatever the priorities and the order of sending", async (t) => {
  for (let seed = 1; seed <= 12; seed++) {
    const random = randomStream(seed, "graph");
    const graph = scatteredGraph(random, 10 + 3 * seed, 0.35);
    const drawn = graph.map(() => 1 + Math.floor(127 * random()));
    const priorityOf = [() => 64, (node) => graph[node].length, (node) => drawn[node]][seed % 3];
    t.equal(missIn(graph, priorityOf, random), undefined, `seed ${seed}`);
  }
});

t.test(
  "MPR-CDS keeps a router that outranks its neighbours and joins two of them, though none selects it",
  async (t) => {
    t.equal(missIn(scatteredGraph(randomStream(350, "graph"), 42, 0.3)), undefined);
  },
);

t.test("on a dense graph of 50 nodes, a reduced relay set sends at most half as often", async (t) => {
  const graph = scatteredGraph(randomStream(1, "graph"), 50, 0.4);
  const { cf, ...reduced } = relayRules(graph);
  t.equal(flood(graph, 0, cf).transmissions, 50);
  for (const [name, relays] of Object.entries(reduced)) t.ok(flood(graph, 0, relays).transmissions <= 25, name);
});

t.test("priority 0 is never an MPR, 127 always is, and otherwise the higher wins", async (t) => {
  const far = "10.0.1.1";
  t.same(idsOf(selectRelays([neighbor("10.0.0.2", 0, far)])), []);
  t.same(idsOf(selectRelays([neighbor("10.0.0.2", 127), neighbor("10.0.0.3", 126)])), ["10.0.0.2"]);
  t.same(idsOf(selectRelays([neighbor("10.0.0.2", 16, far), neighbor("10.0.0.3", 15, far)])), ["10.0.0.2"]);
});

t.test("E-CDS finds a way round itself through a 2-hop neighbour, but only one that outranks it", async (t) => {
  const own = { id: "10.0.0.5", priority: 64 };
  const joinedBy = (far) => [neighbor("10.0.0.9", 64, far), neighbor("10.0.0.1", 64, far)];
  t.notOk(isEcdsRelay(own, joinedBy("10.0.0.7")));
  t.ok(isEcdsRelay(own, joinedBy("10.0.0.3")));
});

t.test("a router is known by its largest address that is not link-local", async (t) => {
  t.equal(routerId(["fd00::9", "fe80::1", "fd00::10"]), "fd00::10");
  t.equal(routerId(["fe80::1", "fe80::2"]), "fe80::2");
});
