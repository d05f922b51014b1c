// The Wi-Fi model on real kernels. It keeps real time, so it needs the machine to itself.
import { setTimeout } from "node:timers/promises";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { otherProcesses, readProc } from "#orchestrator/machine/processes.js";
import { labFor, passes, QUICK } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";
import { BIANCHI, carried, cell, chain, line, LINES, PAYLOAD } from "../../support/wifi.js";

const REAL = { runtime: "netns" };

const near = (t, found, wanted, share, name) =>
  t.ok(Math.abs(found / wanted - 1) <= share, `${name}: ${found} is within ${100 * share}% of ${wanted}`);

t.test("a saturated cell carries what Bianchi's model says", needsNamespaces, async (t) => {
  const { megabits } = await carried(cell(10, 6, 15), REAL);
  near(t, (megabits * 1500) / PAYLOAD, BIANCHI[6][10], 0.05, "ten stations");
});

t.test("real kernels agree with the simulator", needsNamespaces, async (t) => {
  for (const name of ["5 hops", "exposed pair"]) {
    const scenario = line({ ...LINES[name], seconds: 6 });
    near(
      t,
      (await carried(scenario, REAL)).megabits,
      (await carried(scenario, { runtime: "sim" })).megabits,
      0.1,
      name,
    );
  }
});

t.test("TCP over three hops gets a third of one hop or less", needsNamespaces, async (t) => {
  const over = async (hops) => (await carried(line({ ...chain(hops), type: "tcp", seconds: 5 }), REAL)).megabits;
  const [one, three] = [await over(1), await over(3)];
  t.ok(one > 4 && one < 5.3 && three > one / 6 && three < 0.35 * one, `${three} of ${one} Mbit/s`);
});

t.test(
  "another daemon routes over the air in containers, and an interface can be made anew",
  needsDocker,
  async (t) => {
    const nodes = {
      a: { position: [0, 0] },
      b: { position: [40, 0], router: "babeld" },
      c: { position: [80, 0], router: "babeld" },
    };
    const lab = await labFor(t, "docker", {
      wifi: {},
      defaults: { router: "babeld", config: { nhdp: QUICK.nhdp } },
      nodes,
    });
    await passes(t, lab, { expect: "converged", within: "90s" });
    await lab.act({ remove: "b" });
    await lab.act({ create: "b" });
    await lab.act({ restart: ["a", "b", "c"], router: "manetd" });
    await passes(t, lab, { expect: { ping: ["a", "c"] }, within: "90s" });
    await passes(t, lab, { expect: { path: ["a", "b", "c"] }, within: "90s" });
  },
);

t.test("a run in which the model falls behind does not pass", needsNamespaces, async (t) => {
  const stall = async ({ labState }) => {
    const { identity } = labState.testbed.hub.namespace;
    const pid = otherProcesses().find(
      (one) => readProc(one, "ns/net") === identity && readProc(one, "cmdline")?.includes("delay-line"),
    );
    await setTimeout(3000);
    process.kill(pid, "SIGSTOP");
    await setTimeout(2000);
    process.kill(pid, "SIGCONT");
  };
  const onProgress = ({ kind, lab }) => kind === "built" && void stall(lab);
  const result = await runScenario(line({ ...chain(1), seconds: 15 }), { ...REAL, onProgress });
  t.match(result, { passed: false, inconclusive: true, failure: /Wi-Fi model could not keep up/ });
});
