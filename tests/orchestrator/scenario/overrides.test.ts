import t from "tap";
import { loadSource } from "#daemon/input/source.js";
import { resolvePlan } from "#orchestrator/engine/load-plan.js";
import { manetlab, scenarioFile, scratch } from "../../support/labs.js";
import { readJson } from "../../support/out-files.js";

const FILE = `nodes:
  a: &same { config: { nhdp: { helloInterval: 1s } } }
  b.c: *same
links: [a -- b.c, { link: b.c -- relay, loss: 5% }]
timeline:
  - { at: 1s, flow: { name: f, type: udp, from: a, to: relay, for: 1s } }
  - { at: 2s, cut: a -- b.c }
  - { at: 3s, flow: { name: g, type: udp, from: a, to: relay, for: 1s } }
steps: [expect: converged]
variants:
  merged:
    nodes: { a: { config: { nhdp: { helloHoldTime: 9s } } } }
  replaced:
    nodes.a.config: { metric: hop-count }
    timeline: null
  broken:
    defaults: { link: { los: 1% } }
`;

const planWith = (options, text = FILE) => resolvePlan(loadSource("s.yaml", text), options);
const scenarioWith = (...set) => planWith({ set }).recipe.scenario;

t.test("a path leads into maps, lists and short forms, in any letter case", async (t) => {
  t.same(scenarioWith("defaults.link.delay=5ms").defaults, { link: { delay: "5ms" } });
  t.same(scenarioWith("Steps[0].within = 9s", "steps.1={ wait: 1s }").steps, [
    { expect: "converged", within: "9s" },
    { wait: "1s" },
  ]);
  t.same(scenarioWith("links.0.loss=1%").links[0], { link: "a -- b.c", loss: "1%" });
  t.match(scenarioWith("links.*.loss=1%").links, [{ loss: "1%" }, { loss: "1%" }]);
  t.same(
    scenarioWith("timeline.*.flow.size=99").timeline.map(({ flow }) => flow?.size),
    [99, undefined, 99],
  );
  t.same(scenarioWith("nodes.relay.mtu=1400").nodes.relay, { mtu: 1400 });
  t.same(planWith({ set: ["nodes.y.mtu=1400"] }, "nodes: [x, y]").recipe.scenario.nodes, { x: {}, y: { mtu: 1400 } });
  t.equal(planWith({ set: ["nodes.n2.mtu=1400"] }, "generate: { nodes: 2 }").nodes.get("n2").interfaces[0].mtu, 1400);
  t.equal(scenarioWith("timeline.1=null").timeline.length, 2);
  t.equal(scenarioWith("name=a=b").name, "a=b");
});

t.test("what an alias shares is changed only where the path leads", async (t) => {
  const { nodes } = scenarioWith('nodes."b.c".config.nhdp.helloInterval=3s');
  t.same(
    [nodes.a, nodes["b.c"]].map(({ config }) => config.nhdp.helloInterval),
    ["1s", "3s"],
  );
});

t.test("a variant merges maps, a dotted key in it replaces, and --set comes last", async (t) => {
  const configOf = (options) => planWith(options).recipe.scenario.nodes.a.config;
  t.same(configOf({ variant: "merged" }), { nhdp: { helloInterval: "1s", helloHoldTime: "9s" } });
  t.same(configOf({ variant: "Replaced" }), { metric: "hop-count" });
  t.same(configOf({ variant: "replaced", set: ["nodes.a.config.metric=dat"] }), { metric: "dat" });
  t.equal(planWith({ variant: "replaced" }).timeline.length, 0);
});

t.test("a mistake is put down to the override, the variant or the file, whichever has it", async (t) => {
  for (const [set, message] of Object.entries({
    "defaults.link.los=1%": 'unknown key "los" (did you mean "loss"?)',
    "defualts.link.loss=1%": 'unknown key "defualts" (did you mean "defaults"?)',
    "wfi=null": 'unknown key "wfi"',
    "defaults.config.nhdp.hello=1s": 'unknown key "hello"',
    "defaults.link.loss=5": "loss: 5 needs a unit",
    "steps.0.within=soon": 'within: "soon" is not a duration',
    "steps.1.within=1s": 'steps is a list of 1, numbered from 0, and so has no "1"',
    "steps.0.expect.path=1": 'steps.0.expect is "converged", and so has no "path"',
    "timeline.*.flwo.size=9": 'no entry of timeline has "flwo"',
    "nodes.realy.mtu=1400": 'no node "realy" (did you mean "relay"?)',
    "__proto__.polluted=1": 'unknown key "__proto__"',
    "name=#1": 'put a value that has "#" in quotes',
    "name=[": "the value:1:",
    "seed=": "write PATH=VALUE",
    "a..b=1": "write PATH=VALUE",
    seed: "write PATH=VALUE",
  }))
    t.throws(() => scenarioWith(set), { name: "InputError", message: `s.yaml: with ${set}: ${message}` }, set);
  t.throws(() => planWith({ variant: "broken" }), { message: 's.yaml:17:25: unknown key "los"' });
  t.throws(() => planWith({ variant: "merge" }), { message: 'no variant "merge" (did you mean "merged"?)' });
  t.throws(() => planWith({ set: ["seed=2"] }, "links: [a -- b]\nspread: x"), { message: "s.yaml:2:9: spread" });
});

t.test("check reads every variant, and a result repeats with its overrides", async (t) => {
  const [file, out] = [scenarioFile(t, FILE), scratch(t)];
  t.match(await manetlab(["check", file]), { exitCode: 2, stderr: ':17:25: unknown key "los"' });
  t.match(await manetlab(["check", file, "--variant", "merged", "--set", "steps.1=heal"]), {
    exitCode: 0,
    stdout: "2 steps",
  });
  await manetlab([
    "run",
    file,
    "--runtime",
    "sim",
    "--variant",
    "replaced",
    "--set",
    "steps.0={ wait: 7s }",
    "--out",
    out,
  ]);
  const { repeat, scenario, steps } = readJson(out, "result.json");
  t.match(repeat, /--variant replaced --set 'steps.0=\{ wait: 7s \}'$/);
  t.same([steps[0].title, "variants" in scenario], ["wait 7 s", false]);
  t.match(await manetlab(["run", `${out}/result.json`]), { exitCode: 0, stdout: "wait 7 s" });
});

t.test("a node that a step moves stays there", async (t) => {
  const file = scenarioFile(t, {
    mobility: { range: 100 },
    nodes: { a: { position: [0, 0] }, b: { position: [500, 0], waypoints: [{ at: "100s", to: [900, 0] }] }, c: {} },
    steps: [
      { wait: "1250ms" },
      { move: { node: "b", to: [50, 0] } },
      { expect: { path: ["a", "b"] }, within: "10s", for: "2min" },
    ],
  });
  t.match(await manetlab(["run", file, "--runtime", "sim"]), { exitCode: 0 });
  t.match(await manetlab(["check", file, "--set", "steps.1.move.node=c"]), {
    exitCode: 2,
    stderr: '"c" has no position',
  });
});
