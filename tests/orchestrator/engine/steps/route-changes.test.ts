import t from "tap";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { labFor, passes } from "../../../support/labs.js";

/** The client has one way out, so only the relay chooses between the gateways. */
const TOWN = {
  families: ["ipv4"],
  nodes: { near: { networks: ["0.0.0.0/0"] }, far: { networks: ["0.0.0.0/0"] } },
  links: ["client -- relay -- near", "relay -- hill -- far", "hill -- shed"],
};

async function changesAfter(t, action, scope) {
  const lab = await labFor(t, "sim", TOWN);
  await passes(t, lab, { expect: "converged", for: "30s" });
  await lab.step(action);
  return lab.step({ expect: { routeChanges: 0, ...scope }, for: "60s" });
}

const counted = (routeChanges) => ({ passed: routeChanges === 0, measured: { routeChanges } });

t.test("a node's changes are counted apart from the others'", async (t) => {
  const cut = { cut: "hill -- shed" };
  t.match(await changesAfter(t, cut, { node: "client" }), { ...counted(1), message: /^1 route changes on client in/ });
  t.ok((await changesAfter(t, cut, {})).measured.routeChanges >= 10, "five nodes lose shed, and it loses them");
});

t.test("a pair's changes are those on its way, on whichever node", async (t) => {
  const uplink = { pair: ["client", "0.0.0.0/0"] };
  t.match(await changesAfter(t, { cut: "hill -- shed" }, uplink), counted(0), "a loss elsewhere");
  t.match(await changesAfter(t, { cut: "hill -- far" }, uplink), counted(0), "the spare gateway goes");
  const shortcut = { connect: "hill -- near" };
  t.match(await changesAfter(t, shortcut, { pair: ["client", "near"] }), counted(0), "nodes off the way reroute");
  t.match(await changesAfter(t, shortcut, { pair: ["shed", "near"] }), { passed: false, message: /on (hill|shed)$/ });
});

t.test("a relay's change counts though the source's route stays", async (t) => {
  const reroute = { route: { node: "relay", to: "0.0.0.0/0", via: "hill" } };
  const scopes = [{ pair: ["client", "0.0.0.0/0"] }, { node: "client" }, { pair: ["client", "near"] }];
  const counts = [];
  for (const scope of scopes) {
    const lab = await labFor(t, "sim", TOWN);
    await passes(t, lab, { expect: "converged", for: "30s" });
    const [result] = await Promise.all([
      lab.step({ expect: { routeChanges: 0, ...scope }, for: "20s" }),
      lab.step({ wait: "5s" }).then(() => lab.step(reroute)),
    ]);
    counts.push(result.measured.routeChanges);
  }
  t.same(counts, [1, 0, 0], "and a default route is nothing to a pair that has a host route");
});

t.test("a scope that makes no sense is refused", async (t) => {
  for (const [scope, message] of [
    [{ node: "clint" }, /no node "clint"/],
    [{ pair: ["client", "nowhere"] }, /no node "nowhere"/],
    [{ pair: ["client", "client"] }, /at both ends/],
    [{ node: "client", pair: ["client", "far"] }, /either "node" or "pair"/],
  ])
    await t.rejects(loadPlan({ ...TOWN, steps: [{ expect: { routeChanges: 0, ...scope }, for: "1s" }] }), { message });
});
