import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { requireOnNodes } from "#orchestrator/machine/programs.js";
import { scenarioFile } from "../../support/labs.js";

const kindsOf = (plan) => [...plan.routers.values()].map(({ kind }) => kind).join(" ");
const launchOf = (plan, node = "a") => plan.routers.get(node).launch("/node");
const mine = (definition, rest = {}) => ({
  routers: { mine: { command: ["true"], ...definition } },
  defaults: { router: "mine" },
  links: ["a -- b"],
  ...rest,
});
const rendered = async (text, rest) =>
  launchOf(await loadPlan(mine({ files: { "/f": { text } } }, rest))).placedFiles["/f"];

/** A scenario whose daemon has this template, in a file beside it. */
function withTemplate(t, content) {
  const file = scenarioFile(t, mine({ files: { "/etc/x.conf": "x.conf" } }));
  writeFileSync(join(dirname(file), "x.conf"), content);
  return file;
}

t.test("a name of `routers` works wherever a router does, in any letter case", async (t) => {
  const scenario = { routers: { Mine: { command: ["true"] } }, generate: { chain: 3 } };
  const kinds = async (more, options) => kindsOf(await loadPlan({ ...scenario, ...more }, options));
  t.equal(await kinds({ defaults: { router: "mine" } }), "Mine Mine Mine");
  t.equal(await kinds({ nodes: { n2: { router: "Mine" } } }), "manetd Mine manetd");
  t.equal(await kinds({ mix: { router: "Mine" } }), "manetd Mine manetd");
  t.equal(await kinds({}, { router: "MINE" }), "Mine Mine Mine");
  await t.rejects(kinds({ defaults: { router: "Minee" } }), /defaults.router: unknown router "Minee".*mean "Mine"/);
  await t.rejects(kinds({}, { router: "bird" }), /unknown router "bird".*manetd, olsrd2, babeld, Mine/);
  await t.rejects(kinds({ steps: [{ restart: "n1", router: "none" }] }), /steps.0.router: unknown router/);
});

t.test("a template sees its node", async (t) => {
  const nodes = { a: { networks: ["192.0.2.0/24"], config: { x: { y: 2 } }, interfaces: { lan: { manet: false } } } };
  const defaults = { router: "mine", config: { x: { y: 1, z: 3 } } };
  const cases = {
    "{{ node }} {{ number }} {{ routerId }} {{ directory }}": "a 1 10.0.0.1 /node",
    '{{ interfaces | join: "," }} {{ families | join: "," }}': "eth0 ipv4,ipv6",
    '{% for i in interfaces %}{% if i == "eth0" %}{{ i }} {{ i.name }} {{ i.mtu }}{% endif %}{% endfor %}':
      "eth0 eth0 1500",
    '{{ addresses | join: " " }}': "10.0.0.1/32 fd00::1/128 10.1.0.1/32 fd00:0:0:1::1/128",
    "{{ families }}; {{ interfaces }}; {{ config.x | json }}": 'ipv4 ipv6; eth0; {"y":2,"z":3}',
    "{{ false | default: true }} {{ 0 | default: 1 }} {{ '' | default: 'x' }}": "false 0 x",
    "{{ networks | first }} {{ config.x.y }}{{ config.x.z }}": "192.0.2.0/24 23",
    "{{ config.absent | default: 7 }}{% if config.absent %}no{% endif %}": "7",
  };
  for (const [text, wanted] of Object.entries(cases)) t.equal(await rendered(text, { nodes, defaults }), wanted);
  t.equal(await rendered("{{ routerId }}", { families: ["ipv6"] }), "0.0.0.1");
});

t.test("values stay text: one word, and never a template themselves", async (t) => {
  const value = "a b; $(reboot) {{ node }} <&>";
  const definition = { command: ["echo", "{{ config.value }}"], env: { V: "{{ config.value }}", N: 7 } };
  const launch = launchOf(
    await loadPlan(mine(definition, { nodes: { a: {} }, defaults: { router: "mine", config: { value } } })),
  );
  t.same(launch.command, ["echo", value]);
  t.has(launch.environment, { V: value, N: "7" });
  const bare = await loadPlan({ nodes: { a: { router: { command: ["echo", "{{ node }}"] } } } });
  t.same(launchOf(bare).command, ["echo", "{{ node }}"]);
});

t.test("a template's fault has its file, line and cause", async (t) => {
  const cases = [
    ["one\ntwo {{ nod }}", /x\.conf:2:8: undefined variable: nod, for the node "a"$/],
    ["\n\n{% for i in interfaces %}", /x\.conf:3:1: tag .* not closed$/],
    ["{{ node | shout }}", /x\.conf:1:1: undefined filter: shout$/],
    ...["include", "render", "layout"].map((tag) => [`\n{% ${tag} "/etc/passwd" %}`, /x\.conf:2:1: .*reads no other/]),
    ["{% for i in (1..900000000) %}x{% endfor %}", /x\.conf:1:1: memory alloc limit exceeded/],
    ["{{ node.constructor }}", /undefined variable/],
    ["{{ interfaces[0].constructor.constructor }}", /x\.conf:1:/],
  ];
  for (const [text, message] of cases)
    await t.rejects(loadPlan(withTemplate(t, text)), { name: "InputError", message });
  const inline = scenarioFile(t, "routers:\n  x:\n    command: [a, '{{ b }}']\ndefaults: { router: x }\nnodes: [a]");
  await t.rejects(loadPlan(inline), /scenario\.yaml:3:18: undefined variable: b/);
});

t.test("a template gives the same however it was saved", async (t) => {
  const text = "# Zürich\nid {{ number }};\n";
  const saved = [text, `\ufeff${text.replaceAll("\n", "\r\n")}`, Buffer.from(`\ufeff${text}`, "utf16le")];
  for (const content of saved)
    t.equal(launchOf(await loadPlan(withTemplate(t, content))).placedFiles["/etc/x.conf"], "# Zürich\nid 1;\n");
});

t.test("a definition that cannot work is refused", async (t) => {
  const text = { text: "" };
  const cases = [
    [{ command: undefined }, /give a "command", an "image", or both/],
    [{ files: { "bird.conf": text } }, /the whole path/],
    [{ files: { "/etc/../x": text } }, /the whole path/],
    [{ files: { "/proc/sys/x": text } }, /cannot be/],
    [{ files: { "/a": text, "/a/b": text } }, /\/a is a file/],
    [{ files: { "/a": "absent.conf" } }, /absent\.conf: no such file/],
    [{ files: { "/a": "one\ntwo" } }, /write \{ text/],
    [{ env: { "A=B": "x" } }, /a variable's name/],
    [{ image: "a b" }, /the name of an image/],
    [{ onFailure: ["birdc | head"] }, /no shell reads/],
  ];
  for (const [definition, message] of cases) await t.rejects(loadPlan(mine(definition)), message);
  await t.rejects(loadPlan({ routers: { Babeld: { image: "x" } }, nodes: ["a"] }), /has that name already/);
});

t.test("the lab's own daemons ignore the keys that are meant for the user's, and no others", async (t) => {
  const config = { hello: 1, nhdp: { helloInterval: "1s" } };
  const mixed = await loadPlan(mine({}, { defaults: { router: "mine", config }, mix: { router: "manetd" } }));
  t.same(mixed.routers.get("b").written.nhdp, config.nhdp);
  t.same(JSON.parse(launchOf(mixed).files["config.json"]), config);
  await t.resolves(loadPlan(mine({}, { defaults: { config: { mine: { hello: 1 } } } })));
  await t.rejects(loadPlan(mine({}, { defaults: { config } })), /unknown key "hello"/);
});

t.test("what a result records runs without the template's file", async (t) => {
  const file = withTemplate(t, "id {{ number }}");
  const { recipe } = await loadPlan(file);
  const launch = launchOf(await loadPlan(JSON.parse(JSON.stringify(recipe.scenario))), "b");
  t.has(launch, { placedFiles: { "/etc/x.conf": "id 2" }, workingDirectory: dirname(file) });
});

t.test("a step may ask for manetd on a node that an earlier step has given it", async (t) => {
  const asking = { manetctl: { node: "a", command: "status" } };
  await t.rejects(loadPlan(mine({}, { steps: [asking] })), /"a" does not run manetd/);
  await t.resolves(loadPlan(mine({}, { steps: [{ restart: "a", router: "manetd" }, asking] })));
  const wrong = { restart: "a", router: "manetd", config: { hello: 1 } };
  await t.rejects(loadPlan(mine({}, { steps: [wrong] })), /steps.0.config.hello: unknown key/);
});

t.test("a common slip in a definition is named", async (t) => {
  const refused = (definition, message, rest) => t.rejects(loadPlan(mine(definition, rest)), message);
  await refused({ command: ["bird -f"] }, /command.0: .*put commas/);
  await refused({ files: { "/etc/{{ node }}.conf": { text: "" } } }, /not a template/);
  await refused({ command: ["/start"], files: { "/start": { text: "true" } } }, /must begin with .*#!/);
  await refused({ env: { ALL: "{{ config }}" } }, /this is a map/);
  await refused({}, /unknown key "hello".*under "mine:"/, { defaults: { config: { hello: 1 } } });
  const checked = async (definition) =>
    (await loadPlan(mine(definition))).routers.get("a").checkMachine({ name: "netns", requireOnNodes });
  await t.rejects(checked({ workingDirectory: "absent" }), { name: "InputError", message: "workingDirectory" });
  await t.rejects(checked({ files: { "/etc": { text: "" } } }), { name: "InputError", message: "is a directory" });
  await t.rejects(checked({ command: ["/etc/passwd"] }), /not executable/);
});
