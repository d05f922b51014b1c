import t from "tap";
import { simulate } from "../../../support/simulation.js";

t.test("a router whose state is lost starts with nothing saved", async (t) => {
  const lab = await simulate(t, { nodes: { a: { networks: ["192.0.2.0/24"] } }, links: ["a -- b"] });
  const savedAfter = async (state) => {
    for (const step of [{ kill: "a" }, { state: { node: "a", ...state } }, { start: "a" }]) await lab.act(step);
    return lab.labState.testbed.node("a").daemon.host.loadCounters()["odmrp.ipv4.query"];
  };
  t.equal(await savedAfter({ counters: { "odmrp.ipv4.query": 7 } }), 7);
  t.equal(await savedAfter({ counters: {} }), 7);
  t.equal(await savedAfter({ lost: true }), undefined);
  await t.rejects(lab.act({ state: { node: "a" } }), /give "counters", or "lost: true"/);
});
