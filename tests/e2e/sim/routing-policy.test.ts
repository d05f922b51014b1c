import t from "tap";
import { startLab } from "#orchestrator/api/index.js";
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
