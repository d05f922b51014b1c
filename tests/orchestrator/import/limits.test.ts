import t from "tap";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { scenarioFile } from "../../support/labs.js";
import { chain, crowd, WITH_LINKS, WITHOUT_LINKS } from "../../support/large-imports.js";
import { importer } from "./imports.js";

const NODES = /dump\d*: more than the limit of 20000 nodes; keep a part with --around$/;
const LINKS = /dump\d*: more than the limit of 200000 links$/;

for (const [format, write] of Object.entries(WITH_LINKS)) {
  t.test(`${format} past the limits is refused`, async (t) => {
    const imported = importer(t);
    await t.rejects(imported(write(20_001, chain(20_001))), { message: NODES });
    await t.rejects(imported(write(1000, crowd(200_001))), { message: LINKS });
  });
}

for (const [format, write] of Object.entries(WITHOUT_LINKS)) {
  t.test(`${format} past the limits is refused, also where only a part is wanted`, async (t) => {
    await t.rejects(importer(t)(write(20_001)), { message: NODES });
    await t.rejects(importer(t)(write(100_001), { around: "1" }), { message: /limit of 100000 nodes to select from$/ });
  });
}

t.test("the refusal comes before the reader gets to the end of the file", async (t) => {
  const text = `${WITH_LINKS.CSV(0, chain(20_001))}"never closed`;
  await t.rejects(importer(t)(text), { message: NODES });
  await t.rejects(loadPlan(scenarioFile(t, text, "dump")), { message: NODES }, "for run and check too");
});

t.test("the nodes of all files count together, and repeated records count for each file", async (t) => {
  const pairs = chain(20_001);
  const halves = [pairs.slice(0, 10_000), pairs.slice(10_000)].map((half) => WITH_LINKS.CSV(0, half));
  await t.rejects(importer(t)(halves), { message: NODES });
  await t.rejects(importer(t)(`source,target\n${"x,y\n".repeat(400_001)}`), { message: /400000 link records$/ });
});

t.test("what would only fill a parser's tree is refused", async (t) => {
  await t.rejects(importer(t)(`{"links": [${"{},".repeat(1e6)}{}]}`), { message: /1000000 JSON objects and lists$/ });
  await t.rejects(importer(t)(`<graphml>${"<a/>".repeat(1e6)}</graphml>`), { message: /1000000 XML elements$/ });
});

t.test("a part can be cut from a network that is too large, and what is no node does not count", async (t) => {
  const imported = importer(t);
  t.same((await imported(WITH_LINKS.CSV(0, chain(20_001)), { around: "n5", hops: 1 })).size, [3, 2]);
  const nodes = chain(20_002).map(([id]) => ({ node_id: id, is_online: id < 2 }));
  t.same((await imported({ nodes, links: [{ source: 0, target: 1 }] })).size, [2, 1]);
  const values = chain(20_002).map(([id]) => `label=v${id} /* c${id} */ a:p${id} [color=w${id}]`);
  t.same((await imported(`graph { a -- b ${values.join("\n")} }`)).size, [2, 1]);
});
