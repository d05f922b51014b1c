import { join } from "node:path";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { dataIn, faultsAt, replayOf } from "../../support/histories.js";
import { QUICK, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";

t.test("the history of real kernels replays to the fault that failed the run", needsNamespaces, async (t) => {
  const out = scratch(t);
  const steps = [
    { expect: "converged", for: "3s", within: "60s" },
    { route: { node: "b", to: "10.0.0.3", via: "a" } },
    { expect: "converged", within: "0s" },
  ];
  const scenario = { families: ["ipv4"], defaults: { config: QUICK }, links: ["a -- b -- c"], steps };
  const result = await runScenario(scenario, { runtime: "netns", out });
  t.match(result.failure, /^a -> c \(IPv4\) loops/);
  const { history, failure } = dataIn(join(out, "report.html"));
  const replay = replayOf(history);
  const walksAt = (moment) => faultsAt(replay, moment).map(({ kind, walk }) => `${kind} ${walk.join("")}`);
  t.same(walksAt(replay.momentAt(failure.at)), ["loop aba", "loop bab"]);
  t.same(walksAt(history.actions[0].moment - 1), [], "just before, it had converged");
  t.equal(walksAt(0).length, 6, "at first, nobody had a route");
  const sent = Object.values(result.metrics.nodes).reduce((sum, { controlBytes }) => sum + controlBytes, 0);
  t.ok(history.traffic.at(-1).bytes > 0 && history.traffic.at(-1).bytes <= sent, "control traffic is counted");
  t.not(history.traffic[0].at, 1000 * result.metrics.runSeconds, "and was sampled before the totals were");
});
