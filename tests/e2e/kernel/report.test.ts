import { join } from "node:path";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { look, needsBrowser } from "../../support/browser.js";
import { dataIn, faultsAt, replayOf } from "../../support/histories.js";
import { QUICK, scratch } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";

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
  const { history, overview, failure } = dataIn(join(out, "report.html"));
  const replay = replayOf(history);
  const walksAt = (moment) => faultsAt(replay, moment).map(({ kind, walk }) => `${kind} ${walk.join("")}`);
  t.same(walksAt(failure.moment), ["loop aba", "loop bab"]);
  t.same(walksAt(history.actions[0].moment - 1), [], "just before, it had converged");
  t.equal(walksAt(0).length, 6, "at first, nobody had a route");
  t.ok(overview.overhead.length > 0 && overview.overhead.every(([, rate]) => rate > 0), "control traffic is counted");
});

for (const [runtime, needs] of Object.entries({ netns: needsNamespaces, docker: needsDocker })) {
  t.test(`a report from ${runtime} opens in a flow's outage`, { skip: needs.skip || needsBrowser.skip }, async (t) => {
    const out = scratch(t);
    const steps = [
      { expect: "converged", within: "60s" },
      { flow: { name: "f", type: runtime === "docker" ? "tcp" : "udp", rate: "100kbit", from: "c", to: "a" } },
      { wait: "1s" },
      { cut: "b -- c" },
      { wait: "4s" },
      { expect: { flow: "f", outage: "3s" } },
    ];
    const scenario = { families: ["ipv4"], defaults: { config: QUICK }, links: ["a -- b -- c"], steps };
    t.match(await runScenario(scenario, { runtime, out }), { passed: false, failure: /longest outage/ });
    await look(t, join(out, "report.html"), async ({ text, texts, click, slideTo, rows }) => {
      t.match(await text("#verdict"), /^c -> a \(IPv4\) has a (stale route|next hop over a dead link)/);
      await click("#actions button");
      t.match(await rows("#node-links"), [["eth0", "b:eth0", "nothing passes", "nothing passes"]], "the cut is done");
      const [line] = (await texts("#log .line")).filter((one) => one.includes("is symmetric"));
      t.match(line, /^\d+\.\d{3} sinfo link to b \(10\.0\.0\.2\)/);
      t.ok(parseFloat(line) <= parseFloat(await text("#now")), "by the run's clock");
      await slideTo(0);
      t.match(await texts("#log hr ~ .line"), { length: (await texts("#log .line")).length });
    });
  });
}
