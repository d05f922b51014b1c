import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { otherProcesses, readProc } from "#orchestrator/machine/processes.js";
import { labFor, passes } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { flow, staticChain } from "../../support/traffic.js";
import { until } from "../../support/waiting.js";

const symptomsOf = (lab) => [...lab.labState.overloads.values()].join("\n");

t.test("a run that could not keep time says so, and keeps its verdict", needsNamespaces, async (t) => {
  // To the lab, a thread that is blocked is the same as one that gets no processor.
  const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
  const onProgress = ({ kind, title }) => kind === "step" && title === "wait 0.5 s" && stall();
  const scenario = { defaults: { router: "none" }, nodes: ["a"], steps: [{ wait: "500ms" }] };
  const { passed, overloaded, warnings } = await runScenario(scenario, { runtime: "netns", onProgress });
  t.same({ passed, overloaded }, { passed: true, overloaded: true });
  t.match(warnings, [/too loaded to keep time/]);
});

/** Stops one of the lab's own programs for as long as `meanwhile` takes. */
async function whileStopped(program, meanwhile) {
  const pid = otherProcesses().find(
    (one) =>
      readProc(one, "status")?.includes(`\nPPid:\t${process.pid}\n`) &&
      readProc(one, "cmdline")?.includes(`lab/${program}.js`),
  );
  process.kill(pid, "SIGSTOP");
  await meanwhile().finally(() => process.kill(pid, "SIGCONT"));
}

t.test("a delay line and a flow that fall behind say so", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", staticChain({ delay: "5ms" }, { backend: "nftables" }));
  await passes(t, lab, flow("x", "udp", { interval: "10ms" }));
  await whileStopped("delay-line", () => lab.run("a", ["ping", "-c3", "-i0.2", "-W0.2", "10.0.0.3"]));
  await t.resolves(until("the line says so", () => /the delay line fell up to \d+ ms behind/.test(symptomsOf(lab))));
  await whileStopped("flow", () => lab.wait("500ms"));
  await lab.wait("100ms");
  await passes(t, lab, { expect: { flow: "x", delivery: "1%" } });
  t.match(symptomsOf(lab), /the udp flow from a to 10.0.0.3 fell up to \d+ ms behind/);
});

const needsSchedulerTimes = {
  skip: needsNamespaces.skip || (!readProc(process.pid, "schedstat") && "this kernel keeps no scheduler statistics"),
};

t.test("a daemon that gets no processor is told of, though the lab keeps time", needsSchedulerTimes, async (t) => {
  // Its own children crowd it out, within the one share of one processor that their session has.
  const spin = "while :; do :; done";
  const script = `for rival in 1 2 3 4 5 6; do ${spin} & done; exec chrt --idle 0 sh -c '${spin}'`;
  const [processor] = /(?<=^Cpus_allowed_list:\s+)\d+/m.exec(readProc(process.pid, "status"));
  const command = ["taskset", "--cpu-list", processor, "sh", "-c", script];
  const lab = await labFor(t, "netns", { nodes: { a: { router: { command } } } });
  await t.resolves(until("it is told of", () => /router of a waited [\d.]+ s for a processor/.test(symptomsOf(lab))));
});
