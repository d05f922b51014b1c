import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { otherProcesses, readProc, startTimeOf } from "#orchestrator/machine/processes.js";
import { canMakeUserNamespace } from "#orchestrator/machine/user-namespace.js";
import { labFor, MANETLAB, passes, scenarioFile, scratch } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";
import { capturePath, dscpsIn } from "../../support/lab-captures.js";
import { between, bytesReceived, datagramsRead, flow, MARKED_GROUP_FLOWS, staticChain } from "../../support/traffic.js";
import { until } from "../../support/waiting.js";

const BOTH_FAMILIES = { expect: { ping: ["a", "c"] }, within: "30s" };

function flowProcessesOf(parent) {
  return otherProcesses().filter(
    (pid) =>
      readProc(pid, "status")?.includes(`\nPPid:\t${parent}\n`) && readProc(pid, "cmdline")?.includes("lab/flow.js"),
  );
}

t.test("UDP takes the delay of one way, and ping that of both", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", staticChain({ delay: "20ms", duplicate: "100%" }));
  await lab.set("c -> b", { delay: "200ms" });
  await passes(t, lab, BOTH_FAMILIES);
  // Longer than a stall, so that some packet meets none.
  const pace = { interval: "80ms", for: "4s" };
  await passes(t, lab, flow("udp", "udp", { family: "ipv6", size: 3000, ...pace }));
  await passes(t, lab, flow("ping", "ping", { to: "192.0.2.0/24", ...pace }));
  const udp = await passes(t, lab, { expect: { flow: "udp", delivery: "100%", outage: 0 } });
  between(t, udp.measured.minLatencySeconds, 0.0195, 0.2, "the least latency of UDP");
  const ping = await passes(t, lab, { expect: { flow: "ping", delivery: "100%" } });
  between(t, ping.measured.minLatencySeconds, 0.2195, 0.4, "the least round trip");
  t.equal(ping.measured.sent, 50);
  between(t, ping.measured.duplicates, 40, 50, "the count of duplicates");
});

t.test("a link's loss and rate show in the figures", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", staticChain({ rate: "2Mbit", queue: 20 }));
  await passes(t, lab, flow("bulk", "tcp", { for: "6s" }));
  await passes(t, lab, { expect: { flow: "bulk", throughput: ["500kbit", "2Mbit"] } });
  await lab.set("a -> b", { loss: "30%" });
  // Of 1,000 packets, the bounds are 5.5 standard deviations away.
  await passes(t, lab, flow("lossy", "udp", { interval: "1ms", size: 16, to: "b", for: "1s" }));
  await passes(t, lab, { expect: { flow: "lossy", delivery: ["62%", "78%"] } });
});

t.test("an outage that runs to the end counts, and a missing route is loss", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", staticChain());
  await passes(t, lab, flow("udp", "udp", { interval: "10ms" }));
  await passes(t, lab, flow("tcp", "tcp", { rate: "1Mbit", family: "ipv6" }));
  await passes(t, lab, flow("refused", "udp", { from: "b", to: "10.9.9.9", for: "1s" }));
  await passes(t, lab, flow("unconnected", "tcp", { from: "b", to: "10.9.9.9", for: "1s" }));
  await until("both deliver", async () => (await bytesReceived(lab, "c")) && datagramsRead(lab, "c"));
  // So that the flows are longer than their outages by more than a rounding.
  await lab.wait("100ms");
  await lab.cut("b -- c");
  await passes(t, lab, { wait: "1s" });
  for (const name of ["tcp", "udp"]) {
    const { passed, measured } = await lab.expect({ flow: name, outage: "500ms" });
    t.notOk(passed, name);
    t.ok(measured.deliveredBytes > 0 && measured.longestOutageSeconds < measured.seconds, "it worked at first");
  }
  const refused = await lab.expect({ flow: "refused", delivery: "1%" });
  t.has(refused, { passed: false, measured: { sent: 10, sendErrors: 10, longestOutageSeconds: 1 } });
  t.has(await lab.expect({ flow: "unconnected", outage: "900ms" }), { passed: false, measured: { deliveredBytes: 0 } });
});

t.test("a flow whose process is lost fails the run, and a closed lab leaves none", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", staticChain());
  for (const name of ["one", "two"]) await passes(t, lab, flow(name, "udp"));
  const children = flowProcessesOf(process.pid);
  t.equal(children.length, 2);
  process.kill(children[0], "SIGKILL");
  t.match(await lab.step({ wait: "60s" }), { passed: false, message: /udp flow from a .* killed by SIGKILL/ });
  await lab.close();
  t.same(children.filter(startTimeOf), []);
});

const EVERY_TYPE = staticChain(
  {},
  {
    steps: ["ping", "udp", "tcp"].map((type) =>
      flow(type, type, { for: "1s", ...(type === "tcp" && { rate: "1Mbit", for: "4s" }) }),
    ),
  },
);

async function everyTypeDelivers(t, prefix, runtime) {
  const out = scratch(t);
  const words = [MANETLAB, "run", scenarioFile(t, EVERY_TYPE), "--runtime", runtime, "--pcap", "--out", out];
  const [program, ...rest] = [...prefix, process.execPath, ...words];
  await execa(program, rest);
  const { flows } = JSON.parse(readFileSync(join(out, "result.json"), "utf8"));
  t.same(
    flows.map(({ name }) => name),
    ["ping", "udp", "tcp"],
  );
  t.same(
    flows.slice(0, 2).map(({ measured }) => measured.delivered),
    [10, 10],
  );
  between(t, flows[2].measured.bitsPerSecond, 100_000, 1_000_000, "paced TCP");
}

const needsUserNamespaces = { skip: !(await canMakeUserNamespace()) && "needs user namespaces" };

t.test("flows that nobody judges are in result.json, in a user namespace", needsUserNamespaces, (t) =>
  everyTypeDelivers(t, ["unshare", "-Urn"], "netns"),
);

t.test("flows cross containers", needsDocker, (t) => everyTypeDelivers(t, [], "docker"));

t.test("a flow dies with a lab that is killed", needsNamespaces, async (t) => {
  const scenario = JSON.stringify(staticChain());
  const script = `
    const lab = await (await import("manetlab")).startLab(${scenario}, { runtime: "netns" });
    await lab.act(${JSON.stringify(flow("x", "udp", { for: "60s" }))});
    lab.labState.testbed.directory.remove();
    console.log("sending");`;
  const lab = execa(process.execPath, ["--input-type=module", "-e", script], {
    cwd: import.meta.dirname,
    reject: false,
  });
  await Promise.race([lab, new Promise((resolve) => lab.stdout.once("data", resolve))]);
  const children = flowProcessesOf(lab.pid);
  t.equal(children.length, 1);
  lab.kill("SIGKILL");
  await t.resolves(until("it has ended", () => !children.some(startTimeOf)));
});

t.test("a flow to a group carries its DSCP", needsNamespaces, async (t) => {
  const out = scratch(t);
  await runScenario(MARKED_GROUP_FLOWS, { runtime: "netns", out, pcap: true });
  t.strictSame((await dscpsIn(capturePath(out, "a"))).sort(), [10, 46]);
});
