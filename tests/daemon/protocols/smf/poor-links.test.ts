import t from "tap";
import { randomStream } from "#orchestrator/model/random.js";
import { writtenCase, passesOnSeeds } from "../../../support/daemon-cases.js";
import { DataRouter } from "../../../support/data-packets.js";
import { A, HELLO, IS, plainHello, tlv, US } from "../../../support/messages.js";
import { flood, relayRules, tangledGraph } from "../../../support/relay-graphs.js";

const POOR_LINK = 240;
const [IN, OUT, LINK_IN] = [1, 2, 4];

/** A's packets come with these steps between their numbers. */
function hearer() {
  const router = new DataRouter({ families: ["ipv4"], smf: {} });
  let sequenceNumber = 65_000;
  const hear = (steps, ofUs = []) => {
    for (const step of steps) {
      sequenceNumber = (sequenceNumber + step + 65_536) % 65_536;
      router.hear(A, plainHello(A, { [US]: [IS.symmetric, ...ofUs] }), { sequenceNumber });
      router.wait(100);
    }
  };
  const marks = () =>
    router
      .next(HELLO)
      .addresses.flatMap(({ tlvs }) => tlvs.filter(({ type }) => type === POOR_LINK).map(({ value }) => value[0]));
  return { router, hear, marks };
}

const times = (count, step) => Array(count).fill(step);

t.test("HELLOs mark a link while it loses much, and it does not count towards the degree", async (t) => {
  const { router, hear, marks } = hearer();
  hear(times(40, 1));
  t.same([marks(), router.column("relay", "priority")], [[], [1]]);
  hear(times(15, 3));
  t.same([marks(), router.column("relay", "priority")], [[IN | LINK_IN], [0]]);
  t.match(router.view("relay-neighbors"), [{ poorIn: true, poorOut: false }]);
  hear(times(16, 1));
  t.same(marks(), [IN | LINK_IN], "a short lull does not clear it");
  hear(times(24, 1));
  t.same(marks(), []);
});

t.test("an outage, a restart and old packets are not loss", async (t) => {
  const { hear, marks } = hearer();
  hear([...times(40, 1), 100, 1, 30_000, 1, -20, 20, -20, 20, -20, 21]);
  t.same(marks(), []);
});

t.test("a poor link that expires comes back as poor", async (t) => {
  const { router, hear, marks } = hearer();
  hear(times(15, 3));
  router.wait(60_000);
  t.same(router.view("relay-neighbors"), []);
  hear([1]);
  t.same(marks(), [IN | LINK_IN]);
});

t.test("loss that a neighbour reports is passed on, but not in a form that it would take back", async (t) => {
  const { hear, marks } = hearer();
  hear([1], [tlv(POOR_LINK, 0, IN | LINK_IN)]);
  t.same(marks(), [OUT]);
  hear([1], [tlv(POOR_LINK, 0, OUT)]);
  t.same(marks(), []);
});

t.test("in seeded graphs, a flood reaches all that clean links join, and the rest over poor ones", async (t) => {
  const misses = [];
  for (let seed = 1; seed <= 100; seed++) {
    const random = randomStream(seed, "graph");
    const graph = tangledGraph(random, 4 + (seed % 9), 0.4);
    const drawn = graph.map(() => graph.map(() => random() < 0.35));
    const isPoor = (a, b) => drawn[Math.min(a, b)][Math.max(a, b)];
    const clean = graph.map((neighbors, a) => neighbors.filter((b) => !isPoor(a, b)));
    for (const [algorithm, relays] of Object.entries(relayRules(graph, undefined, isPoor))) {
      for (const source of graph.keys()) {
        if (flood(clean, source, relays, random).reached < flood(clean, source, () => true).reached)
          misses.push(`${algorithm} on the clean links of seed ${seed}`);
        if (flood(graph, source, relays, random).reached < graph.length) misses.push(`${algorithm} on seed ${seed}`);
      }
    }
  }
  t.same(misses, []);
});

t.test("a clean relay is elected beside a poor link", async (t) => {
  await passesOnSeeds(t, "on defaults", writtenCase("smf-marginal"), [1, 2, 3]);
});

const poor = (link, loss = "60%") => ({ link, loss });

for (const [what, links, delivery] of [
  ["loses nearly all, and often lapses", ["a -- b -- c -- x", poor("a -- c", "80%")], "95%"],
  ["loses one way only", ["a -- b -- c -- x", poor("a -> c"), "c -> a"], "95%"],
  ["has only a long way round", ["a -- b -- d -- e -- c -- x", poor("a -- c"), poor("b -- c")], "95%"],
  ["is the only way", ["a -- b", poor("b -- c"), "c -- x"], "25%"],
]) {
  t.test(`every algorithm copes with a link that ${what}`, async (t) => {
    for (const config of [
      { olsrv2: false, smf: { relay: "e-cds" } },
      { olsrv2: false, smf: { relay: "s-mpr" } },
      { olsrv2: false, smf: { relay: "mpr-cds" } },
      { olsrv2: {}, smf: { relay: "s-mpr", mprs: "olsrv2" } },
    ]) {
      const flow = { name: "v", type: "udp", from: "a", to: "239.1.1.1", receivers: ["x"], interval: "500ms" };
      const steps = [{ wait: "60s" }, { flow: { ...flow, for: "120s" } }, { expect: { flow: "v", delivery } }];
      await passesOnSeeds(t, JSON.stringify(config), { families: ["ipv4"], defaults: { config }, links, steps }, [1]);
    }
  });
}
