import t from "tap";
import { startLab } from "#orchestrator/api/index.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { draftOf, scenarioOf } from "#orchestrator/tools/shrink/draft.js";
import { routingPolicyCases } from "../../support/routing-policy.js";
import { expectThat, simulate } from "../../support/simulation.js";

routingPolicyCases(t, "sim");

t.test("a hub's links carry no multicast, whatever is set on them", async (t) => {
  const lab = await simulate(t, { links: [{ hub: "h", peers: ["a", "b"] }] });
  await expectThat(t, lab, "converged");
  await lab.act({ set: { link: "h -- a", block: "ipv6" } });
  await lab.act({ reload: "a", config: { interfaces: { eth0: { peers: ["10.9.9.9"] } } } });
  await lab.step({ wait: "120s" });
  t.strictSame(
    lab.routes("a").filter(({ protocol }) => protocol === 138),
    [],
  );
  t.notOk((await lab.expect("converged", { within: "1s" })).passed, "and the oracle asks for routes over them");
  t.match(lab.labState.links.active(), Array(4).fill({ settings: { block: /multicast/ } }));
});

t.test("links to peers are checked", async (t) => {
  const cases = [
    [[{ hub: "h" }], /go together/],
    [[{ hub: "h", peers: ["a", "h:wg1"] }], /each node once/],
    [[{ pointToPoint: ["a", "b"] }, "a -- c"], /a:eth0 has peers/],
  ];
  for (const [links, message] of cases) await t.rejects(startLab({ links }, { runtime: "sim" }), { message });
});

t.test("a tunnel keeps its peers under a list of patterns, and takes no new ones", async (t) => {
  const lab = await simulate(t, {
    defaults: { config: { interfaces: ["wg*"] } },
    links: [{ hub: "h:wg0", peers: ["a:wg0", "b:wg0"] }],
  });
  await expectThat(t, lab, "converged");
  await t.rejects(lab.act({ connect: "a:wg0 -- b:wg0" }), { message: /only the peers that it starts with/ });
});

t.test("a scenario that is cut down keeps its tunnels", async (t) => {
  const links = [
    { hub: "h", peers: ["a", "b"] },
    { link: "h -> a", loss: "5%" },
  ];
  const draft = scenarioOf(draftOf(await loadPlan({ links })));
  t.strictSame(draft.links, [{ pointToPoint: ["a", "h"] }, { pointToPoint: ["b", "h"] }, links[1]]);
});

t.test("AODVv2 finds a gateway when default routes have a table of their own", async (t) => {
  const kernel = { table: 100, defaultRouteTable: 101, rules: true };
  const lab = await simulate(t, {
    defaults: { config: { aodvv2: { prefixes: ["10.0.0.0/16", "0.0.0.0/0"], firstBoot: true }, kernel } },
    nodes: { a: {}, g: { networks: ["0.0.0.0/0"], config: { aodvv2: { prefixes: ["10.0.0.0/16"] } } } },
    links: ["a -- g"],
  });
  await expectThat(t, lab, { ping: ["a", "0.0.0.0/0"] });
});

t.test("a topology can ask for link speeds on an interface that a pattern stands for", async (t) => {
  const interfaces = { eth0: { metric: { type: "dat", bitrate: "auto" } } };
  const config = { interfaces: { "eth*": {} }, topologies: { fast: { metricType: 7, interfaces } } };
  const lab = await simulate(t, { nodes: { a: { config } } });
  t.ok((await lab.ask("a", "status")).protocols.includes("linkSpeeds"));
});

t.test("a pattern in a scenario's config holds for the node's interfaces", async (t) => {
  const config = { interfaces: { "wlan*": { metric: { type: "fixed", value: 9 } } } };
  const lab = await simulate(t, {
    defaults: { config },
    links: ["a:wlan0 -- b:wlan0", { pointToPoint: ["a:wlan1", "c"] }],
  });
  await expectThat(t, lab, "converged");
  t.strictSame(
    (await lab.ask("a", "links")).map(({ inMetric }) => inMetric),
    [9, 9],
  );
});
