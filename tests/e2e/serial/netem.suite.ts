// The calibration suite on the netem back end, for a kernel that has netem.
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { calibrate } from "./calibration.suite.js";
import { testCounting } from "./counting.suite.js";

calibrate(t, "netem", {});
testCounting(t, "netem", {});

t.test("real daemons converge, ping and heal over netem links, and their traffic is counted", async (t) => {
  const patient = { within: "120s" };
  const { passed, failure, backend, metrics } = await runScenario(
    {
      defaults: {
        config: { nhdp: { helloInterval: "1s", helloHoldTime: "5s" }, metric: "hop-count" },
        link: { delay: "5ms" },
      },
      links: ["a -- b -- c -- a"],
      steps: [
        { expect: "optimal", ...patient },
        { cut: "a -> c" },
        { expect: "converged", ...patient },
        { expect: { ping: ["a", "c"] }, ...patient },
      ],
    },
    { runtime: "netns" },
  );
  t.same({ passed, failure, backend }, { passed: true, failure: undefined, backend: "netem" });
  t.ok(metrics.nodes.a.controlBytes > 0);
});

t.test("Wi-Fi beside a netem cable takes its airtime, and a cut stops it", async (t) => {
  const flow = (name) => ({ name, type: "udp", from: "a", to: "c", size: 1000, rate: "1500kbit", for: "4s" });
  const { passed, failure, backend, metrics, flows } = await runScenario(
    {
      families: ["ipv4"],
      wifi: { standard: "802.11b", rate: "1Mbit" },
      defaults: { config: { nhdp: { helloInterval: "1s", helloHoldTime: "20s" }, metric: "hop-count" } },
      links: ["a -- b", "b:wire -- c:wire"],
      steps: [
        { expect: { ping: ["a", "c"] }, within: "120s" },
        { flow: flow("load") },
        { expect: { flow: "load", throughput: ["750kbit", "950kbit"] } },
        { cut: "a -- b" },
        { flow: flow("cut") },
      ],
    },
    { runtime: "netns" },
  );
  t.same({ passed, failure, backend }, { passed: true, failure: undefined, backend: "netem" });
  t.ok(metrics.nodes.a.radios.eth0.queueDrops > 0);
  t.match(flows[1].measured, { delivered: 0 });
});
