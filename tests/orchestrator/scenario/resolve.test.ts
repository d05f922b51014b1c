import t from "tap";
import { loadSource } from "#daemon/input/source.js";
import { addressIn } from "#orchestrator/model/addressing.js";
import { radioLinks } from "#orchestrator/scenario/mobility.js";
import { countLinks } from "#orchestrator/scenario/plan.js";
import { resolvePlan } from "#orchestrator/engine/load-plan.js";

const planOf = async (text, options) => resolvePlan(loadSource("s.yaml", text), options);
const pairsOf = (links) => [...links].map(({ from, to }) => `${from.node}>${to.node}`).sort();
const addressesOf = (plan, node) => plan.nodes.get(node).interfaces.flatMap(({ addresses }) => addresses);

t.test("generators make the right numbers of nodes and links", async (t) => {
  for (const [generator, nodes, links] of [
    ["chain: 5", 5, 4],
    ["ring: 5", 5, 5],
    ["star: 5", 5, 4],
    ["mesh: 5", 5, 10],
    ["grid: 7x7", 49, 84],
    ["grid: 4x2", 8, 10],
    ["grid: 3", 9, 12],
    ["nodes: 3", 3, 0],
    ["random: 20", 20, 40],
    ["random: { nodes: 4, degree: 99 }", 4, 6],
  ]) {
    const plan = await planOf(`generate: { ${generator} }`);
    t.same([plan.nodes.size, countLinks(plan)], [nodes, links], generator);
  }
});

t.test("a random network is connected, and follows its seed", async (t) => {
  const linksOf = async (seed) => (await planOf("generate: { random: { nodes: 30, degree: 1 } }", { seed })).links;
  const links = await linksOf(4);
  const reached = new Set(["n1"]);
  for (const node of reached) for (const { from, to } of links) if (from.node === node) reached.add(to.node);
  t.equal(reached.size, 30);
  t.same(pairsOf(await linksOf(4)), pairsOf(links));
  t.notSame(pairsOf(await linksOf(5)), pairsOf(links));
});

t.test("every way of writing a link is understood", async (t) => {
  const plan = await planOf("links: [a->b, c <- b, gw-1 <-> 7, x -- y -> z, { segment: [p, q, r] }]");
  t.same(pairsOf(plan.links), [
    "7>gw-1",
    "a>b",
    "b>c",
    "gw-1>7",
    "p>q",
    "p>r",
    "q>p",
    "q>r",
    "r>p",
    "r>q",
    "x>y",
    "y>x",
    "y>z",
  ]);
  t.equal(countLinks(plan), 8, "a pair counts once, whether it is joined one way or both");
});

t.test("a later entry overrides only the direction and the settings that it names", async (t) => {
  const { links } = await planOf(
    "defaults: { link: { retries: 2 } }\nlinks: [{ link: a -- b, delay: 5ms }, { link: a -> b, loss: 60% }]",
  );
  t.same(
    links.map(({ settings: { delay, loss, retries } }) => [delay, loss.good, retries]),
    [
      [5, 0.6, 2],
      [5, 0, 2],
    ],
  );
});

t.test("addresses follow the node's number, and step aside for those that are given", async (t) => {
  const plan = await planOf(
    "generate: { chain: 300 }\nnodes: { d: { addresses: [10.0.0.4/32] } }\nlinks: ['n12:wlan1 -- d']",
  );
  t.same(addressesOf(plan, "n12"), ["10.0.0.12", "fd00::12", "10.1.0.12", "fd00:0:0:1::12"]);
  t.same(addressesOf(plan, "n255"), ["10.0.1.1", "fd00::255"]);
  t.same(addressesOf(plan, "d"), ["10.0.0.4", "fd00::301"]);
  const all = [...plan.nodes.keys()].flatMap((node) => addressesOf(plan, node));
  t.equal(new Set(all).size, all.length);
});

t.test("a name that is also a property of every object is an ordinary name", async (t) => {
  const plan = await planOf(
    "nodes: { constructor: {}, __proto__: { networks: [192.0.2.0/24] } }\nlinks: ['toString:valueOf -- constructor']",
  ).catch((error) => error);
  t.match(plan, { name: "InputError", message: /__proto__/ }, "but for the one that a map cannot hold");
  t.same(
    [...(await planOf("nodes: { constructor: {} }\nlinks: ['toString:valueOf -- constructor']")).nodes.keys()],
    ["constructor", "toString"],
  );
});

t.test("a node's config is laid over the defaults", async (t) => {
  const plan = await planOf(
    "defaults: { config: { olsrv2: { tcInterval: 3s } } }\nnodes: { a: { config: { olsrv2: { willingness: never } } } }",
  );
  t.match(plan.routers.get("a"), { relays: false, simulated: { olsrv2: { timing: { interval: 3000 } } } });
});

t.test("an address that stands for a network avoids the longer prefixes in it", async (t) => {
  t.equal(addressIn("192.0.2.0/24", []), "192.0.2.1");
  t.equal(addressIn("192.0.2.0/24", ["192.0.2.0/25", "192.0.2.128"]), "192.0.2.129");
  t.equal(addressIn("192.0.2.0/24", ["192.0.2.0/25", "192.0.2.128/25"]), undefined);
  t.equal(addressIn("0.0.0.0/0", ["198.51.100.0/24"]), "203.0.113.1");
  t.equal(addressIn("::/0", []), "2001:db8::1");
});

t.test("unequal ranges give a one-way link, and loss grows with distance", async (t) => {
  const { mobility } = await planOf(`
mobility: { range: 100, clear: 50% }
nodes:
  a: { position: [0, 0], range: 200 }
  b: { position: [0, 50], waypoints: [{ at: 10s, to: [0, 250] }] }`);
  const at = (time) => [...radioLinks(mobility, time)].map(({ from, loss }) => [from.node, loss]).sort();
  t.same(at(0), [
    ["a", 0],
    ["b", 0],
  ]);
  t.same(at(1250), [
    ["a", 0],
    ["b", 0.5],
  ]);
  t.same(at(5000), [["a", 0.5]]);
  t.same(at(60_000), []);
});

t.test("random waypoint stays in its area and under its speed, and follows its seed", async (t) => {
  const text =
    "generate: { nodes: 3 }\nmobility: { area: [300, 200], range: 90, randomWaypoint: { speed: [1, 5], pause: 2s, stop: 500s } }";
  const track = async (seed) => {
    const { trajectory } = (await planOf(text, { seed })).mobility.channels[0][1];
    return Array.from({ length: 600 }, (_, second) => trajectory(1000 * second));
  };
  const points = await track(1);
  const speeds = points.slice(1).map(([x, y], index) => Math.hypot(x - points[index][0], y - points[index][1]));
  t.ok(points.every(([x, y]) => x >= 0 && x <= 300 && y >= 0 && y <= 200));
  t.ok(Math.max(...speeds) <= 5 && Math.max(...speeds) >= 1);
  t.ok(speeds.slice(0, 500).includes(0), "it pauses");
  t.equal(Math.max(...speeds.slice(500)), 0, "it stops");
  t.same(await track(1), points);
  t.notSame(await track(2), points);
});

t.test("a bad scenario gives its line, its column and the cause", async (t) => {
  const link = "links: [a -- gw-2]\n";
  for (const [text, expected] of [
    [`${link}steps:\n  - cut: a -- gw2`, 's.yaml:3:10: cut: no node "gw2" (did you mean "gw-2"?)'],
    [`${link}steps:\n  - expect: { path: [a, gw2] }`, 's.yaml:3:25: path: no node "gw2"'],
    [`${link}steps:\n  - expect: convergd`, 's.yaml:3:13: no expectation "convergd" (did you mean "converged"?)'],
    [
      `${link}steps:\n  - { expect: converged, withn: 5s }`,
      's.yaml:3:26: unknown key "withn" (did you mean "within"?)',
    ],
    [`${link}steps:\n  - cutt: a -- gw-2`, 's.yaml:3:5: no step "cutt" (did you mean "cut"?)'],
    [`${link}steps:\n  - { cut: a -- gw-2, wait: 1s }`, 's.yaml:3:5: "cut" and "wait" are two steps'],
    [`${link}steps:\n  - wait: 5`, "s.yaml:3:11: wait: 5 needs a unit"],
    [`${link}steps:\n  - down: a:eth9`, 's.yaml:3:11: down: "a" has no interface "eth9"'],
    [`${link}steps:\n  - set: { link: a -> gw-2, jitter: 2ms }`, "s.yaml:3:10: jitter cannot exceed delay"],
    [`${link}steps:\n  - { reload: a, config: { nhdp: { helloInterval: soon } } }`, "s.yaml:3:51: helloInterval"],
    [`${link}timeline:\n  - cut: a -- gw-2`, 's.yaml:3:5: "at" is required'],
    ["links: [a -- b -- c]\nsteps: [cut: a -- c]", 's.yaml:2:14: cut: there is no link from "a" to "c"'],
    ["links: [a -- b -- c]\nsteps: [unplug: a -- b]", 's.yaml:2:17: b:eth0 also reaches "c"'],
    ["links: [{ link: a -- b, loss: 0.3 }]", "s.yaml:1:31: loss: 0.3 needs a unit, as in 30% or 0.3%"],
    ["links: [{ link: a -- b, loss: 130% }]", "s.yaml:1:31: loss: must be at most 100%"],
    ["links: [{ link: a -- b, los: 3% }]", 's.yaml:1:25: unknown key "los" (did you mean "loss"?)'],
    ["links: [a -- a]", 's.yaml:1:9: links: "a" cannot have a link to itself'],
    ["links: [a - b]", 's.yaml:1:9: links: "a - b" is not a link'],
    ["links: ['a; reboot -- b']", 's.yaml:1:9: links: "a; reboot" is not a node'],
    ["links: ['a:e$(x) -- b']", "s.yaml:1:9: links: in"],
    ["nodes: { ../x: {} }", "s.yaml:1:10: a node's name"],
    [
      "nodes: { a: { addresses: [10.1.1.1] }, b: { addresses: [10.1.1.1/24] } }",
      's.yaml:1:57: 10.1.1.1 is already given to "a"',
    ],
    [
      "nodes: { a: { addresses: [10.1.1.1], interfaces: { eth0: { addresses: [10.1.1.1] } } } }",
      's.yaml:1:72: 10.1.1.1 is already given to "a"',
    ],
    ["families: [ipv4]\nnodes: { a: { networks: ['::/0'] } }", "s.yaml:2:26: ::/0 is IPv6"],
    ["nodes: { a: { networks: [192.0.2.1/24] } }", "s.yaml:1:26: networks: 192.0.2.1/24 has host bits set"],
    ["nodes: { a: { mtu: 576 } }", "s.yaml:1:20: IPv6 needs an MTU of 1280"],
    ["nodes: { a: { gateway: b }, b: {} }", 's.yaml:1:24: there is no link from "a" to "b"'],
    ["nodes: { a: { router: manted } }", 's.yaml:1:23: unknown router "manted" (did you mean "manetd"?)'],
    ["nodes: { a: { position: [0, 0] } }", 's.yaml:1:13: "a" needs a "range"'],
    ["defaults:\n  config: { olsrv2: { tcIntervl: 1s } }\nnodes: { a: {} }", 's.yaml:2:23: unknown key "tcIntervl"'],
    [
      "nodes:\n  a: { config: { nhdp: { helloHoldTime: 1s } } }",
      "s.yaml:2:41: helloInterval (2s) must not exceed helloHoldTime (1s)",
    ],
    ["generate: { chain: 2, ring: 3 }", "s.yaml:1:11: generate: give one of"],
    ["generate: { grid: 1000x1000 }", "s.yaml:1:19: grid: more than the limit of 20000 nodes"],
    ["generate: { mesh: 20000 }", "s.yaml:1:11: more than the limit of 200000 links"],
    ["version: 2\nnodes: [a]", "s.yaml:1:10: version: this release reads up to version 1"],
    ["name: empty", "s.yaml:1:1: the scenario has no nodes"],
    ["", "s.yaml:1:1: expected a map"],
  ]) {
    const error = await planOf(text).catch((thrown) => thrown);
    t.same([error.name, error.message?.slice(0, expected.length)], ["InputError", expected], expected);
  }
});
