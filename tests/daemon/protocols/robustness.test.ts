// The soaks of tests/soak, briefly.
import t from "tap";
import { churnScenario, runChurn } from "../../support/churn.js";
import { brokenConstraints } from "../../support/constraints.js";
import { fuzz } from "../../support/fuzzer.js";
import { LoneRouter } from "../../support/lone-router.js";
import { A, advertised, B, C, complete, hello, incomplete, linked, tc, US } from "../../support/messages.js";
import { expectThat, simulate } from "../../support/simulation.js";

t.test("fuzzed packets neither crash nor hang the router, nor break its information bases", async (t) => {
  const target = new URL("../../support/fuzzing/router-target.ts", import.meta.url);
  const { failure, corpus } = await fuzz(target, { runs: 120, hangSeconds: 20 });
  t.equal(failure, undefined);
  t.ok(corpus > 0, "it reached code that the seeds do not");
});

t.test("random churn ends converged, and the RFCs' constraints hold throughout", async (t) => {
  for (const seed of [2, 29, 57]) {
    const { failure, checks } = await runChurn(churnScenario(seed));
    t.equal(failure, undefined, `seed ${seed}`);
    t.ok(checks > 100);
  }
});

t.test("the check of the constraints notices damage to each information base", async (t) => {
  const damages = {
    "a removed address is not in use": ({ local }) => local.removed.add(US),
    "symmetric no longer than it is heard": ({ link }) => (link.symmetricUntil += 1),
    "a link does not become pending again": ({ link }) => (link.pending = true),
    "an originator does not become unknown": ({ states, link }) => delete states.ofNeighbor(link.neighbor).originator,
    "a neighbour is symmetric if a link is": ({ link }) => (link.neighbor.symmetric = false),
    "a lost address is not a symmetric": ({ lostAddresses }) => lostAddresses.add(A),
    "a 2-hop address is not ours": ({ link }) => link.twoHops.set(US, {}),
    "an MPR is symmetric, measured and willing": ({ states, link }) =>
      (states.ofNeighbor(link.neighbor).willingness.routing = 0),
    "no newer than its router's ANSN": ({ topology }) => (topology.routers.get(A).ansn = 4),
  };
  for (const [constraint, damage] of Object.entries(damages)) {
    const us = new LoneRouter();
    us.hear(A, [hello(A, { [US]: linked(), [B]: linked() }), tc(A, complete(5), { [C]: advertised() })]);
    us.wait(100);
    const stack = us.router.stack("ipv4");
    t.same(brokenConstraints(stack), []);
    const { neighborhood } = stack.nhdp;
    damage({ ...neighborhood, ...stack.olsrv2.bases, link: neighborhood.links()[0] });
    t.match(brokenConstraints(stack).join(), constraint);
  }
});

t.test("what neighbours said of a network is forgotten when it becomes ours", async (t) => {
  const us = new LoneRouter();
  us.hear(A, hello(A, { [US]: linked(), [B]: linked() }));
  us.hear(C, hello(C, { [US]: linked() }));
  us.reload({ networks: [B, C] });
  t.same(brokenConstraints(us.router.stack("ipv4")), []);
  t.same(us.routes(), { [A]: A });
});

t.test("the oracle faults a default route that outlives the gateway's own", async (t) => {
  const route = { to: "0.0.0.0/0", blackhole: true };
  const gateway = { config: { redistribute: [{ type: "blackhole" }] }, routes: [route] };
  const lab = await simulate(t, { nodes: { gateway }, links: ["gateway -- a"] });
  await expectThat(t, lab, "converged", { within: "60s", for: "5s" });
  await expectThat(t, lab, { path: ["a", "gateway"], to: "0.0.0.0/0" });
  t.match(await lab.ask("gateway", "redistributed"), [{ prefix: "0.0.0.0/0" }]);
  await lab.act({ route: { node: "gateway", to: route.to, remove: true } });
  t.match(lab.faults(), [{ kind: "stale-route", source: "a", prefix: "0.0.0.0/0" }]);
  await expectThat(t, lab, "converged");
  await lab.act({ route: { node: "gateway", ...route } });
  t.match(lab.faults(), [{ kind: "no-route", source: "a", prefix: "0.0.0.0/0" }]);
  await expectThat(t, lab, "converged");
});

t.test("a restart that shows in an incomplete TC leaves no tuple newer than its router", async (t) => {
  const us = new LoneRouter();
  us.hear(A, hello(A, { [US]: linked() }));
  us.hear(A, tc(A, complete(9000), { [B]: advertised() }, { sequenceNumber: 9000 }));
  us.hear(A, tc(A, incomplete(1), { [C]: advertised() }, { sequenceNumber: 1 }));
  us.wait(200);
  t.same([...new Set(us.column("topology", "to"))].sort(), [B, C]);
  t.same(brokenConstraints(us.router.stack("ipv4")), []);
});
