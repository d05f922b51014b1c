import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import Ajv from "ajv";
import { format, resolveConfig } from "prettier";
import t from "tap";
import { parse } from "yaml";
import { scenarioJsonSchema } from "#orchestrator/engine/json-schema.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { scenarioTypes } from "../../../scripts/scenario-types.js";
import { ROOT } from "../../support/labs.js";

const PUBLISHED = "docs/scenario.schema.json";
const schema = scenarioJsonSchema();
const validate = new Ajv({ allowUnionTypes: true, strictTuples: false, code: { optimize: false } }).compile(schema);
const accepts = (text) => validate(parse(text, { merge: true }));

t.test("the published schema is current", async (t) => {
  const published = JSON.parse(readFileSync(join(ROOT, PUBLISHED), "utf8"));
  t.ok(isDeepStrictEqual(published, schema), "if not, run: npm run schema");
  const filepath = join(ROOT, "orchestrator/api/scenario.ts");
  const types = await format(scenarioTypes(schema), { ...(await resolveConfig(filepath)), filepath });
  t.ok(readFileSync(filepath, "utf8") === types, "and so are the types");
});

t.test("every scenario in topologies/ is valid", async (t) => {
  const names = readdirSync(join(ROOT, "topologies"), { recursive: true }).filter((name) => /\.ya?ml$/.test(name));
  t.ok(names.includes("demo.yaml"));
  for (const name of names) t.ok(accepts(readFileSync(join(ROOT, "topologies", name), "utf8")), name);
});

t.test("the schema has every step and expectation that the lab offers", async (t) => {
  const offered = async (step) => {
    const { message } = await loadPlan({ links: ["a -- b"], steps: [step] }).catch((error) => error);
    return /one of (.*?)(, as in .*)?$/.exec(message)[1].split(", ");
  };
  const kinds = schema.properties.steps.items.anyOf.map(({ properties = {} }) => properties);
  const steps = kinds.flatMap(Object.keys);
  const expectations = kinds
    .flatMap(({ expect = {} }) => expect.anyOf ?? expect)
    .flatMap((form) => form.const ?? form.enum ?? Object.keys(form.properties ?? {}));
  const remedy = "if not, add it to KINDS in orchestrator/engine/json-schema.ts";
  t.strictSame(
    (await offered({})).filter((key) => !steps.includes(key)),
    [],
    remedy,
  );
  t.strictSame(
    (await offered({ expect: {} })).filter((key) => !expectations.includes(key)),
    [],
    remedy,
  );
});

t.test("short forms are valid, and misspelt keys and wrong shapes are not", async (t) => {
  for (const text of ["nodes: [a, 7]", "nodes: {a: }\nlinks:\nsteps: [heal]", "timeline: [{at: 1s, cut: a -- b}]"])
    t.ok(accepts(text), text);
  for (const text of [
    "link: []",
    "nodes: {a: {netwroks: []}}",
    "links: [{link: a -- b, los: 5%}]",
    "steps: [{expect: converged, whithin: 5s}]",
    "steps: [{cutt: a -- b}]",
    "timeline: [{cut: a -- b}]",
    "families: [ipv5]",
    "invariants: [{never: lop}]",
  ])
    t.notOk(accepts(text), text);
});
