import t from "tap";
import { loadSource } from "#daemon/input/source.js";
import { countLinks } from "#orchestrator/scenario/plan.js";
import { resolvePlan } from "#orchestrator/engine/load-plan.js";

const planOf = async (text) => resolvePlan(loadSource("s.yaml", text));
const listOf = (count, entry) => Array.from({ length: count }, (_, index) => entry(index));

t.test("a file of 2,000 nodes and 6,000 links, each written out, is read", async (t) => {
  const nodes = listOf(2000, (at) => `  r${at}: { networks: [10.${100 + (at >> 8)}.${at & 255}.0/24] }`);
  const links = listOf(
    6000,
    (at) => `  - { link: r${at % 2000} -- r${(at + 1 + Math.floor(at / 2000)) % 2000}, <<: *radio }`,
  );
  const usual = "defaults: { link: &radio { loss: 5%, delay: 2ms } }";
  const plan = await planOf([usual, "nodes:", ...nodes, "links:", ...links].join("\n"));
  t.same([plan.nodes.size, countLinks(plan)], [2000, 6000]);
});

t.test("a scenario past a limit is refused, and told the limit", async (t) => {
  for (const [text, message] of [
    [`nodes: [${listOf(20_001, (at) => `r${at}`)}]`, /more than the limit of 20000 nodes/],
    [`links: [segment: [${listOf(700, (at) => `r${at}`)}]]`, /more than the limit of 200000 links/],
    ["generate: { nodes: 700 }\nmobility: { area: [9, 9], range: 99 }", /limit of 200000 links are in range/],
    [`links: [${listOf(201, (at) => `"a:e${at} -- b"`)}]`, /"a" has more than the limit of 200 interfaces/],
    [`nodes: [a]\nsteps: [${listOf(10_001, () => "heal")}]`, /steps: .*10000/],
    ["nodes: [a]\nsteps: [wait: 169h]", /at most a week/],
  ])
    await t.rejects(planOf(text), { name: "InputError", message }, message.source);
});
