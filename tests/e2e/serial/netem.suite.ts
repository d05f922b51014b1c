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
