import t from "tap";
import { loadSource } from "#daemon/input/source.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { resolvePlan } from "#orchestrator/engine/load-plan.js";

const planOf = async (text) => resolvePlan(loadSource("s.yaml", text));

function essenceOf({ links, families, steps, timeline, invariants, routers }) {
  const configs = [...routers.values()].map(({ kind, simulated }) => [kind, simulated]);
  return {
    links,
    families,
    configs,
    invariants,
    titles: [...steps, ...timeline.map(({ step }) => step)].map(({ title }) => title),
  };
}

t.test("keys and keywords mean the same in any letter case", async (t) => {
  const clean = `
families: [ipv4]
defaults: { router: manetd, config: { metric: { type: fixed }, olsrv2: { tcInterval: 3s, willingness: never } } }
generate: { chain: 2 }
links: [{ link: n1 -> n2, loss: { mean: 10%, burst: 2 }, block: multicast }]
timeline: [{ at: 1s, cut: n1 -- n2, only: ipv4 }]
invariants: [never: loop]
steps: [{ expect: converged, within: 5s }, { expect: { path: [n1, n2] } }, heal, { wait: timeline }]`;
  const shouted = clean.replace(/\b(?!n\d)[a-z][\w]+/gi, (word) => word.toUpperCase());
  t.match(shouted, "TCINTERVAL");
  t.strictSame(essenceOf(await planOf(shouted)), essenceOf(await planOf(clean)));
  const configOf = async (text) => resolveConfig(loadSource("c.yaml", text));
  t.strictSame(
    await configOf("Interfaces: [eth0]\nMetric: DAT\nLog: Warn"),
    await configOf("interfaces: [eth0]\nmetric: dat\nlog: warn"),
  );
  const optional = `
interfaces: [eth0]
olsrv2: {}
dlep: { families: [ipv4], request: { latency: 5ms } }
aodvv2: { prefixes: [10.9.0.0/16], expandingRing: { hopTime: 50ms } }
smf: { relay: mpr-cds, priority: degree, groups: [239.1.0.0/16] }
odmrp: { flooding: smf, groups: [239.2.0.0/16] }
autoconf: { method: perkins, prefix: draft, mad: { gradualEntry: true } }
snmp: { throttle: { limit: 3 } }`;
  t.strictSame(await configOf(optional.toUpperCase().replace("ETH0", "eth0")), await configOf(optional));
});

t.test("names keep their case, a key cannot be given in two cases, and errors still find their place", async (t) => {
  t.same([...(await planOf("Links: [Gw -- gw]")).nodes.keys()], ["Gw", "gw"]);
  await t.rejects(planOf("links: [a -- b]\nLinks: [a -- c]"), /s.yaml:2:1: unknown key "Links"/);
  await t.rejects(planOf("Links:\n  - { Link: a -- b, Loss: 3 }"), /s.yaml:2:27: loss: 3 needs a unit/);
});

t.test("a decimal comma is read as a point, unless it could be a thousands separator", async (t) => {
  const { links } = await planOf("links:\n  - link: a -> b\n    loss: 12,5 %\n    delay: 0,250ms");
  t.match(links[0].settings, { loss: { good: 0.125 }, delay: 0.25 });
  await t.rejects(
    planOf("links:\n  - link: a -> b\n    delay: 1,500ms"),
    /s.yaml:3:12: delay: "1,500ms" could be 1.500ms or 1500ms/,
  );
  await t.rejects(
    planOf("links: [{ link: a -> b, loss: 12,5% }]"),
    /s.yaml:1:34: .*a comma ends a value.*decimal point/,
  );
});

t.test("what pasting does to a file is named", async (t) => {
  await t.rejects(planOf("```yaml\nlinks: [a -- b]\n```\n"), /s.yaml:1:1: this line is a Markdown fence/);
  await t.rejects(planOf("version:\u00a01\nlinks: [a -- b]\n"), /s.yaml:1:1: this line has a no-break space/);
  await t.rejects(planOf('// exported\n{"links":["a -- b"]}\n'), /s.yaml:1:1: a comment starts with "#"/);
  await t.rejects(planOf('```json\n{"links":["a -- b"]}\n```\n'), /s.yaml:1:1: this line is a Markdown fence/);
  await t.rejects(planOf("links: [a -- b]\ndefaults:\n  mtu:\u00a01400\n"), /s.yaml:3:3: .* no-break space/);
  await t.rejects(planOf("links:\u00a0[a]\n"), /s.yaml:1:1: this line has a no-break space/);
});

t.test("a key's file is found beside the file that names it, in any letter case", async (t) => {
  const { value } = loadSource("/etc/mesh/c.yaml", "Security: { KEYS: [{ File: one.key }] }");
  t.same(value.Security.KEYS, [{ file: "/etc/mesh/one.key" }]);
});

t.test("what the lab reads in a daemon's config means the same in any letter case", async (t) => {
  const clean = `
defaults: { config: { nhdp: { helloInterval: 1s } } }
nodes:
  a: { config: { dlep: true, nhdp: { adaptive: false } } }
  b: { config: { autoconf: { method: perkins, prefix: 10.7.0.0/24 } } }
  c: { router: babeld, config: { babeld: [debug 1] } }
links: [a -- b -- c]
steps: [{ reload: a, config: { nhdp: { helloInterval: 3s } } }]`;
  const seen = async (text) => {
    const plan = await planOf(text);
    return [essenceOf(plan), plan.nodes, plan.routers.get("c").launch("/").files];
  };
  for (const word of [
    "dlep",
    "autoconf",
    "perkins",
    "nhdp: { helloInterval: 1s",
    "nhdp: { helloInterval: 3s",
    "babeld:",
  ])
    t.strictSame(await seen(clean.replace(word, word.toUpperCase())), await seen(clean), word);
  const { routers } = await planOf("nodes: { a: { router: { command: [x] }, config: { NHDP: 1 } } }");
  t.match(routers.get("a").launch("/").files["config.json"], "NHDP", "a command's config is its own");
});

t.test("a comment in the style of JavaScript is named as the fault", async (t) => {
  await t.rejects(planOf('// my lab\n{\n"links": ["a -- b"]\n}'), {
    message: /^s.yaml:1:1: a comment starts with "#"/,
  });
});

t.test("a list of nodes with settings is refused at its entry, with the form to use", async (t) => {
  await t.rejects(planOf("nodes:\n  - a\n  - name: b"), { message: /^s.yaml:3:5: .*for settings, write a map/ });
  await t.rejects(planOf("nodes: [a, null]"), { message: /a list holds only names/ });
});

t.test("every daemon announces the networks of both the node and its config", async (t) => {
  for (const router of ["manetd", "olsrd2", "babeld"]) {
    const node = `{ router: ${router}, networks: [192.0.2.0/24], config: { networks: [10.7.0.0/16] } }`;
    const { routers } = await planOf(`nodes: { a: ${node} }`);
    t.strictSame(routers.get("a").networks, ["10.7.0.0/16", "192.0.2.0/24"], router);
  }
});
