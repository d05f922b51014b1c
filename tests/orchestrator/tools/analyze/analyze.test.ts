import t from "tap";
import { parse } from "yaml";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { analyze } from "#orchestrator/tools/analyze/analyze.js";
import { berlinPath, needsCorpus } from "../../../support/corpus.js";
import { labFor, manetlab, passes, scenarioFile } from "../../../support/labs.js";
import { blocksOf, textOf } from "../../../support/manual.js";

const analysisOf = async (scenario, options) => analyze(await loadPlan(scenario), options);

/** Each as `name splitsOff/withoutGateway`. */
function cutsOf({ cutNodes, cutLinks, cutSegments }) {
  return [...cutNodes, ...cutLinks, ...cutSegments].map(
    ({ node, link, segment, splitsOff, withoutGateway }) => `${node ?? link ?? segment} ${splitsOff}/${withoutGateway}`,
  );
}

const GATEWAY = { networks: ["0.0.0.0/0"] };
const RING = "a -- b -- c -- d -- a";

t.test("a loss is measured by the split and by the gateways, worst first", async (t) => {
  const links = [RING, "gw -- a", "c -- e -- f"];
  t.same(cutsOf(await analysisOf({ nodes: { gw: GATEWAY }, links })), [
    ...["gw 0/6", "a 1/5", "c 2/2", "e 1/1"],
    ...["gw -- a 1/6", "c -- e 2/2", "e -- f 1/1"],
  ]);
  t.same(cutsOf(await analysisOf({ nodes: { gw: GATEWAY, f: GATEWAY }, links })), [
    ...["c 2/0", "a 1/0", "e 1/0"],
    ...["c -- e 2/0", "e -- f 1/0", "gw -- a 1/0"],
  ]);
  t.same(cutsOf(await analysisOf({ links: [RING] })), []);
  t.same(cutsOf(await analysisOf({ nodes: { a: GATEWAY }, links: [RING] }, { gateway: ["b"] })), ["b 0/3"]);
});

t.test("a default route makes a gateway wherever it is written, and no other network does", async (t) => {
  const nodes = {
    a: { networks: ["2001:db8::/32"] },
    b: { config: { networks: ["::/0"] } },
    c: { networks: [{ prefix: "::/0", from: "2001:db8:1::/48" }] },
    d: { router: "babeld", networks: ["::/0"] },
  };
  const scenario = { families: ["ipv4", "ipv6"], nodes, links: [RING] };
  t.match(await analysisOf(scenario), { family: "ipv6" });
  t.same((await analysisOf(scenario)).gateways, ["b", "c", "d"]);
  t.same((await analysisOf(scenario, { family: "ipv4" })).gateways, []);
});

t.test("only a link that routing can use is a spare", async (t) => {
  const chain = ["b 1/0", "a -- b 1/0", "b -- c 1/0"];
  const spare = (settings) => ({ link: "a:x -- c:x", ...settings });
  const ignored = (reason) => ({ ignoredLinks: [{ link: "a:x -- c:x", reason }], links: 2 });
  for (const [title, links, found, rest, options] of [
    ["one-way", ["c:x -> a:x"], { oneWayLinks: [{ link: "c:x -> a:x", nodes: ["c", "a"] }] }],
    ["deaf one way", [spare(), { link: "a:x -> c:x", loss: "100%" }], { oneWayLinks: [{ link: "c:x -> a:x" }] }],
    ["down", [spare({ loss: "100%" })], ignored("down")],
    ["no multicast", [spare({ block: ["multicast"] })], ignored("not routed")],
    [
      "no protocol",
      [spare()],
      ignored("not routed"),
      { nodes: { a: { interfaces: { eth0: {}, x: { manet: false } } } } },
    ],
    ["past --max-loss", [spare({ loss: "61%" })], ignored("too lossy"), {}, { maxLoss: 0.6 }],
  ]) {
    const analysis = await analysisOf({ links: ["a -- b -- c", ...links], ...rest }, options);
    t.same(cutsOf(analysis), chain, title);
    t.match(analysis, found, title);
  }
  t.same(cutsOf(await analysisOf({ links: ["a -- b -- c", spare({ loss: "60%" })] }, { maxLoss: 0.6 })), []);
  t.same(cutsOf(await analysisOf({ links: ["a -- b -- c", "a:x -- b:x"] })), ["b 1/0", "b -- c 1/0"], "parallel");
});

t.test("a segment fails as a whole", async (t) => {
  const lan = { segment: ["a:lan", "b:lan", "c:lan", "d:lan"] };
  t.same(cutsOf(await analysisOf({ nodes: { a: GATEWAY }, links: [lan, "b -- c"] })), [
    "a 0/3",
    "a:lan,b:lan,c:lan,d:lan 2/3",
  ]);
  t.same(cutsOf(await analysisOf({ links: [lan, "a -- b -- c -- d"] })), [], "unless there is a way round");
});

t.test("hosts and unwilling routers are reached, and carry nothing", async (t) => {
  const nodes = { d: { config: { olsrv2: { willingness: 0 } } }, h: { gateway: "a" } };
  const analysis = await analysisOf({ nodes, links: [RING, "a -- h -- c", "c -- e -- f -- g -- c"] });
  t.same(cutsOf(analysis), ["c 4/0", "b 2/0", "a 1/0", "b -- c 3/0", "a -- b 2/0", "a -- h 1/0"]);
});

t.test("a network that is split already", async (t) => {
  const analysis = await analysisOf({ nodes: { a: GATEWAY, alone: {} }, links: [RING, "x -- y -- z"] });
  t.same(analysis.parts, [["a", "b", "c", "d"], ["x", "y", "z"], ["alone"]]);
  t.same(analysis.withoutGateway, ["alone", "x", "y", "z"]);
  t.same(cutsOf(analysis), ["a 0/3", "y 1/0", "x -- y 1/0", "y -- z 1/0"], "nobody is stranded twice");
});

t.test("nodes that lack the family are named, and those that find their own address count", async (t) => {
  const nodes = { b: { families: ["ipv6"] }, c: { addresses: "none" } };
  t.match(await analysisOf({ families: ["ipv4", "ipv6"], nodes, links: [RING] }, { family: "ipv4" }), {
    nodes: 3,
    links: 2,
    leftOut: ["b"],
    cutNodes: [{ node: "d" }],
  });
});

t.test("positions and Wi-Fi give the links of time 0", async (t) => {
  const at = (x, own) => ({ position: [x, 0], ...own });
  const ranged = await analysisOf({
    mobility: { range: 100, clear: "50%" },
    nodes: { a: at(0, { range: 200 }), b: at(75), c: at(150) },
  });
  t.match(ranged, { cutNodes: [{ node: "b" }], oneWayLinks: [{ link: "a -> c", loss: 0.5 }] });
  t.match(ranged.worstLinks[0], { link: "b -- c", loss: [0.5, 0.5], etx: 4, strands: 1 });
  const wifi = { standard: "802.11a", rate: "6Mbit" };
  const { parts } = await analysisOf({ wifi, nodes: { a: at(0), b: at(10), far: at(50_000) } });
  t.same(parts, [["a", "b"], ["far"]]);
});

const TWO_WAYS = {
  families: ["ipv4"],
  nodes: { d: GATEWAY },
  links: ["a -- b -- c -- d", "a -- d", { link: "a -> d", loss: "20%", retries: 1 }],
};

t.test("the best path, by cost and by delivery", async (t) => {
  const { cheapest, mostReliable } = (await analysisOf(TWO_WAYS, { from: "a" })).path;
  t.same([cheapest.nodes, cheapest.cost, cheapest.delivery.toFixed(6)], [["a", "d"], 1.25, "0.960000"]);
  t.match(mostReliable, { nodes: ["a", "b", "c", "d"], cost: 3, delivery: 1 });
  t.match((await analysisOf(TWO_WAYS, { from: "d", to: "a" })).path.cheapest, { cost: 1, delivery: 1 }, "and back");
  t.same((await analysisOf(TWO_WAYS, { from: "a", maxLoss: 0.1 })).path.cheapest, mostReliable);
  t.equal((await analysisOf(TWO_WAYS, { from: "a", without: ["b", "a -- d"] })).path.cheapest, null);
  const parallel = {
    links: [
      { link: "a -- b", cost: 5 },
      { link: "a:x -- b:x", cost: 2 },
    ],
  };
  t.same((await analysisOf(parallel, { from: "a", to: "b" })).path.cheapest.hops, [
    { link: "a:x -> b:x", cost: 2, delivery: 1 },
  ]);
});

t.test("a lab takes the path, and loses the nodes, that the analysis names", async (t) => {
  const scenario = { families: ["ipv4"], nodes: { a: GATEWAY }, links: [RING, { link: "a -- b", cost: 9 }, "c -- e"] };
  const { path, cutNodes } = await analysisOf(scenario, { from: "b", to: "a" });
  const lab = await labFor(t, "sim", scenario);
  await passes(t, lab, { expect: { path: path.cheapest.nodes } });
  t.same([path.cheapest.nodes.length, cutNodes[1].node], [4, "c"]);
  t.same((await analysisOf(scenario, { without: ["c"] })).withoutGateway, ["e"]);
  await lab.step({ stop: "c" });
  await passes(t, lab, { expect: { unreachable: ["e", "0.0.0.0/0"] } });
  await passes(t, lab, { expect: { path: ["b", "a"] } });
});

t.test("the command prints what its page shows, and reads a dump", async (t) => {
  const [scenario] = blocksOf("docs/analyze.md", "yaml");
  const { stdout, exitCode } = await manetlab(["analyze", scenarioFile(t, scenario, "town.yaml"), "--from", "farm"]);
  t.same([exitCode, stdout.split("\n")[0].startsWith("town: ")], [0, true]);
  t.match(textOf("docs/analyze.md"), `\n${stdout}\n\`\`\``);
  const short = await manetlab(["analyze", scenarioFile(t, parse(scenario)), "--top", "1"]);
  t.match(short.stdout, /Nodes whose loss strands nodes: \d+, of which the first 1\n.*\n.*\n\n/);
  const dump = await manetlab(["analyze", scenarioFile(t, "graph { a -- b -- c }", "mesh.dot"), "--json"]);
  t.match(JSON.parse(dump.stdout), { version: 1, cutNodes: [{ node: "b", strands: 1 }], cutLinks: { length: 2 } });
});

t.test("bad input is named", async (t) => {
  const scenario = { families: ["ipv4"], links: ["hill -- mill -- shed"] };
  for (const [options, message] of [
    [{ from: "hil", to: "shed" }, /^--from: no node "hil".*hill/],
    [{ to: "shed" }, /needs --from/],
    [{ from: "hill" }, /no gateway; give --to/],
    [{ from: "hill", to: "hill" }, /both ends/],
    [{ from: "hill", to: "shed", without: ["shed"] }, /left out by --without/],
    [{ gateway: ["barn"] }, /^--gateway: no node "barn"/],
    [{ without: ["barn"] }, /^--without: no node "barn"/],
    [{ without: ["hill -- shed"] }, /no link from "hill" to "shed"/],
    [{ family: "ipv6" }, /no node with IPv6/],
  ])
    await t.rejects(analysisOf(scenario, options), { name: "InputError", message });
  t.match(await manetlab(["analyze", "demo", "--max-loss", "150%"]), { exitCode: 2, stderr: /percentage/ });
});

t.test("in Berlin, leaving a listed node out strands as many as was said", needsCorpus, async (t) => {
  const plan = await loadPlan(berlinPath());
  const gateway = [analyze(plan).parts[0][0]];
  const { cutNodes, withoutGateway } = analyze(plan, { gateway });
  const worst = cutNodes.filter(({ gateway }) => !gateway).slice(0, 5);
  t.ok(worst[4].withoutGateway > 1);
  for (const { node, withoutGateway: said } of worst)
    t.equal(analyze(plan, { gateway, without: [node] }).withoutGateway.length - withoutGateway.length, said, node);
});
