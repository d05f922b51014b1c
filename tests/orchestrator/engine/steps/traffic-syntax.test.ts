import t from "tap";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { flow, staticChain } from "../../../support/traffic.js";

const planOf = (steps, timeline = []) => loadPlan(staticChain({}, { steps, timeline }));
const judged = (type, limits) => [flow("voice", type), { expect: { flow: "voice", ...limits } }];

const REFUSED = [
  [[flow("voice", "udp"), { expect: { flow: "voise", outage: "1s" } }], /no flow "voise" \(did you mean "voice"\?\)/],
  [judged("udp", { outage: "1s" }).reverse(), /no flow "voice"; start it first/],
  [[flow("x", "udp"), flow("x", "ping")], /there is a flow "x" already/],
  [judged("tcp", { delivery: "90%" }), /tcp flow, which has no delivery; give one or more of outage, throughput/],
  [judged("tcp", { latency: "9ms" }), /tcp flow, which has no latency/],
  [judged("ping", { throughput: "1Mbit" }), /ping flow, which has no throughput/],
  [judged("udp", {}), /nothing is expected of "voice"/],
  [judged("udp", { delivery: "0%" }), /every flow meets this/],
  [judged("udp", { delivery: 95 }), /95 needs a unit/],
  [judged("udp", { latency: ["9ms", "1ms"] }), /lower end first/],
  [[flow("x", "udp", { rate: "1Mbit", interval: "1ms" })], /"interval" or "rate"/],
  [[flow("x", "udp", { rate: "1Gbit" })], /at most 50000 packets a second; give a larger size/],
  [[flow("x", "udp", { interval: 0 })], /give a longer interval/],
  [[flow("x", "ping", { rate: "1Mbit" })], /a ping flow has no rate/],
  [[flow("x", "tcp", { size: 100 })], /has no size/],
  [[flow("x", "udp", { to: "a" })], /"a" is at both ends/],
  [[flow("x", "udp", { to: "224.0.0.1" })], /cannot be routed/],
  [[flow("x", "udp", { to: "10.0.0.3", family: "ipv6" })], /do not both have IPv6/],
  [[{ expect: { ping: ["a", "cc"] } }], /no node "cc" \(did you mean "c"\?\)/],
];

t.test("traffic that makes no sense is refused as it is read", async (t) => {
  for (const [steps, message] of REFUSED) await t.rejects(planOf(steps), { name: "InputError", message }, `${message}`);
});

t.test("the timeline may judge a flow that a step starts, but not one that nobody does", async (t) => {
  const timeline = [{ at: "5s", expect: { flow: "voice", delivery: "90%", latency: ["1ms", "2ms"] } }];
  const plan = await planOf([flow("voice", "udp")], timeline);
  t.equal(plan.timeline[0].step.title, "expect flow voice: delivery at least 90%, mean latency 1ms to 2ms");
  await t.rejects(planOf([{ wait: "1s" }], timeline), { name: "InputError", message: /no flow "voice"/ });
});
