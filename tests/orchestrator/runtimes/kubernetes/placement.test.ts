import fc from "fast-check";
import t from "tap";
import { loadPlan, resolvePlan } from "#orchestrator/engine/load-plan.js";
import { Source } from "#daemon/input/source.js";
import { importFiles } from "#orchestrator/import/import.js";
import { divisibleParts, placeNodes } from "#orchestrator/runtimes/kubernetes/placement.js";
import { berlinPath, needsCorpus } from "../../../support/corpus.js";

const planOf = (scenario) => resolvePlan(new Source("scenario", scenario));
const names = (prefix, length) => Array.from({ length }, (_, index) => `${prefix}${index}`);
const clique = (all) => all.flatMap((a, index) => all.slice(0, index).map((b) => `${a} -- ${b}`));
const chain = (all, own = "") => all.slice(1).map((name, index) => `${all[index]}${own} -- ${name}${own}`);

function split(plan, cores) {
  const places = placeNodes(plan, cores);
  return {
    places,
    sizes: cores.map((_, machine) => [...places.values()].filter((own) => own === machine).length),
    cut: plan.links.filter(({ from, to }) => places.get(from.node) !== places.get(to.node)).length / 2,
  };
}

t.test("it finds the known minimum cuts", async (t) => {
  const barbell = { links: [...clique(names("a", 8)), ...clique(names("b", 8)), "a3 -- b5"].sort(byEnd) };
  const cases = [
    [{ generate: { grid: "6x6" } }, [2, 2], 6, [18, 18]],
    [{ generate: { grid: "6x6" } }, [2, 2, 2], 10, [12, 12, 12]],
    [{ generate: { grid: "8x8" } }, [1, 1, 1, 1], 16, [16, 16, 16, 16]],
    [{ generate: { grid: "20x4" } }, [1, 1], 4, [40, 40]],
    [{ generate: { grid: "4x20" } }, [1, 1], 4, [40, 40]],
    [{ generate: { ring: 30 } }, [1, 1, 1, 1, 1], 5, [6, 6, 6, 6, 6]],
    [{ generate: { ring: 40 } }, [1, 3, 4], 3, [5, 15, 20]],
    [barbell, [4, 4], 1, [8, 8]],
    [{ generate: { ring: 5 } }, [8], 0, [5]],
  ];
  for (const [index, [scenario, cores, cut, sizes]] of cases.entries()) {
    for (const seed of [1, 2, 3]) {
      const found = split(planOf({ ...scenario, seed }), cores);
      t.same([found.cut, found.sizes], [cut, sizes], `case ${index}, seed ${seed}`);
    }
  }

  // So that the order of the nodes gives nothing away.
  function byEnd(a, b) {
    return a.at(-1) - b.at(-1);
  }
});

t.test("the seed alone decides among equal cuts", async (t) => {
  const placed = (seed) => [...placeNodes(planOf({ generate: { ring: 40 }, seed }), [1, 1]).values()].join("");
  t.equal(placed(7), placed(7));
  t.ok(new Set([1, 2, 3, 4, 5].map(placed)).size > 1);
});

t.test("moving nodes are placed with those that they spend most time near", async (t) => {
  const moving = (from, to) => ({
    position: [from, 0],
    waypoints: [
      { at: "1s", to: [to, 0] },
      { at: "60s", to: [to, 1] },
    ],
  });
  const nodes = { a: { position: [0, 0] }, b: moving(10, 1010), c: { position: [1000, 0] }, d: moving(1010, 10) };
  const { places } = split(planOf({ mobility: { range: 100 }, nodes }), [1, 1]);
  t.same([places.get("a"), places.get("b")], [places.get("d"), places.get("c")]);
  t.not(places.get("a"), places.get("c"));
});

t.test("radios that may ever hear each other stay together", async (t) => {
  const links = [...chain(names("a", 5)), ...chain(names("b", 2)), "a0:eth1 -- b0:eth1", "b1:eth2 -- c:eth2"];
  const islands = { wifi: { standard: "802.11g" }, links };
  t.equal(divisibleParts(planOf({ links })), 8, "without Wi-Fi, every node is a part");
  t.equal(divisibleParts(planOf(islands)), 3);
  t.same(split(planOf(islands), [2, 8, 1]).sizes, [2, 5, 1]);
  t.same(split(planOf(islands), [1, 1, 9, 3, 2]).sizes, [0, 0, 5, 2, 1], "the smallest machines are left over");
  t.equal(divisibleParts(planOf({ ...islands, steps: [{ connect: "a4 -> b1" }] })), 2, "a step joins two");
  t.equal(divisibleParts(planOf({ ...islands, timeline: [{ at: "1s", connect: "a4 -- b1" }] })), 2);
  t.equal(divisibleParts(planOf({ ...islands, steps: [{ connect: "a0:eth1 -- c:eth2" }] })), 3, "but not by cable");

  const nodes = { a: { position: [0, 0] }, b: { position: [1e6, 0] }, c: { position: [0, 1e6] } };
  t.equal(divisibleParts(planOf({ nodes, mobility: { range: 10 } })), 3);
  t.equal(divisibleParts(planOf({ nodes, wifi: { standard: "802.11g" } })), 1, "however far apart they start");
  t.equal(divisibleParts(planOf({ nodes, wifi: { standard: "802.11g" }, mobility: { range: 10 } })), 1);

  const channels = { one: { wifi: { standard: "802.11g" } }, two: { wifi: { standard: "802.11a" } } };
  const two = { channels, links: ["a:one -- b:one", "c:two -- d:two", "b -- c"] };
  t.equal(divisibleParts(planOf(two)), 2);
  t.equal(divisibleParts(planOf({ ...two, links: [...two.links, "b:two -- c:two"] })), 1, "a node on both joins them");
});

t.test("any network is placed whole, on every machine, in balance, and with no radio link cut", async (t) => {
  const pairs = fc.array(fc.tuple(fc.nat(59), fc.nat(59)), { maxLength: 90 });
  const machines = fc.array(fc.integer({ min: 1, max: 32 }), { minLength: 1, maxLength: 7 });
  const property = fc.property(fc.integer({ min: 2, max: 60 }), pairs, pairs, machines, (size, cables, air, cores) => {
    const written = (all, own) => {
      const ends = all.map((pair) => pair.map((end) => `n${end % size}${own}`).sort());
      return [...new Set(ends.flatMap(([a, b]) => (a === b ? [] : `${a} -- ${b}`)))];
    };
    const radios = written(air.slice(0, air.length % 2 ? 0 : 30), ":air");
    const channels = radios.length > 0 ? { air: { wifi: { standard: "802.11g" } } } : {};
    const plan = planOf({ nodes: names("n", size), channels, links: [...written(cables, ""), ...radios] });
    const { places, sizes } = split(plan, cores);
    const total = cores.reduce((a, b) => a + b);
    const shares = cores.map((own) => (size * own) / total);
    const canBalance = radios.length === 0 && shares.every((share) => share >= 1);
    return (
      sizes.reduce((a, b) => a + b) === size &&
      sizes.filter(Boolean).length === Math.min(cores.length, divisibleParts(plan)) &&
      plan.links.every(({ from, to }) => !from.wifi || places.get(from.node) === places.get(to.node)) &&
      (!canBalance || sizes.every((own, machine) => Math.abs(own - shares[machine]) <= 1.5))
    );
  });
  t.doesNotThrow(() => fc.assert(property, { numRuns: 150 }));
});

t.test("Berlin is cut at far fewer links than by the order of its nodes", needsCorpus, async (t) => {
  const plan = await loadPlan((await importFiles([berlinPath()], {})).scenario);
  const { cut, sizes } = split(plan, [2, 2, 2, 2]);
  const quarterOf = ({ node }) => Math.floor((4 * (plan.nodes.get(node).number - 1)) / plan.nodes.size);
  const naive = plan.links.filter(({ from, to }) => quarterOf(from) !== quarterOf(to)).length / 2;
  // One node has 305 links, and over a hundred of those must cross.
  t.ok(cut < naive / 3, `${cut} links, for ${naive}`);
  t.ok(Math.max(...sizes) < (1.05 * plan.nodes.size) / 4, sizes.join());
});
