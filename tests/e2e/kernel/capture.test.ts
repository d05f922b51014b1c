import { statSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { otherProcesses, readProc } from "#orchestrator/machine/processes.js";
import { labFor, manetlab, passes, QUICK, scenarioFile, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { writePcap } from "../../support/pcap.js";
import { capturePath, distinct, framesIn, macOf } from "../../support/lab-captures.js";
import { between, flow, staticChain } from "../../support/traffic.js";
import { dissectPackets, faultyPackets } from "../../support/tshark.js";

t.test("--pcap without --out is bad input", async (t) => {
  const file = scenarioFile(t, staticChain());
  const refused = await manetlab(["run", file, file, "--jobs", "2", "--runtime", "sim", "--pcap"]);
  t.match(refused, { exitCode: 2, stderr: /add --out DIR/ });
  await t.rejects(runScenario(file, { runtime: "sim", pcap: true }), { name: "InputError" });
});

/** Wireshark reads RFC 5444 only over UDP, so the same octets are put there for it. */
async function soundOverUdp(t, frames) {
  const path = join(scratch(t), "rewrapped.pcap");
  writePcap(
    path,
    frames.map(({ data }) => ({ family: "ipv4", payload: Buffer.from(data, "hex") })),
  );
  const [packets, faults] = await Promise.all([dissectPackets(path), faultyPackets(path)]);
  t.equal(packets.length, frames.length);
  t.same(faults, []);
}

for (const transport of ["udp", "ip"]) {
  t.test(
    `manetd sends nothing malformed over ${transport}, and only neighbours hear it`,
    needsNamespaces,
    async (t) => {
      const out = scratch(t);
      const began = Date.now() / 1000;
      const scenario = {
        defaults: { config: { ...QUICK, transport } },
        nodes: { a: {}, b: {}, c: { networks: ["192.0.2.0/24", "2001:db8::/48"] }, far: { router: "none" } },
        links: ["a -- b -- c", "far -> b"],
        steps: ["192.0.2.0/24", "2001:db8::/48"].map((network) => ({ expect: { reachable: ["a", network] } })),
      };
      const result = await runScenario(scenario, { runtime: "netns", pcap: true, out });
      t.ok(result.passed, "TCs have crossed in both families", { failure: result.failure });
      const [b, far] = await Promise.all(["b", "far"].map((node) => framesIn(capturePath(out, node))));
      const over = transport === "udp" ? "udp:packetbb" : "data";
      const routing = b.filter(({ protocols }) => protocols.replace(/^\w+:/, "") === over);
      if (transport === "ip") await soundOverUdp(t, routing);
      t.same(distinct(routing, "protocols"), [`ip:${over}`, `ipv6:${over}`]);
      t.same(distinct(routing, "sender"), [1, 2, 3].map(macOf));
      t.same(
        b.filter(({ sound }) => !sound),
        [],
      );
      t.same(
        far.filter(({ sender }) => sender !== macOf(4)),
        [],
        "a node out of range hears nothing",
      );
      between(t, routing[0].time, began, Date.now() / 1000, "the first frame's time");
    },
  );
}

const udpIn = async (out, node) =>
  (await framesIn(capturePath(out, node))).filter(({ protocols }) => protocols.startsWith("ip:udp"));

t.test("a failed run's captures show a frame leaving, and arriving a delay later", needsNamespaces, async (t) => {
  const out = scratch(t);
  const steps = [flow("x", "udp", { interval: "10ms", for: "200ms" }), { expect: { flow: "x", latency: "1ms" } }];
  const result = await runScenario(staticChain({ delay: "50ms" }, { steps }), { runtime: "netns", pcap: true, out });
  t.notOk(result.passed);
  const [a, c] = await Promise.all(["a", "c"].map((node) => udpIn(out, node)));
  t.same([a.length, c.length], [20, 20]);
  t.same(distinct(c, "sender"), [macOf(2)]);
  between(t, c[19].time - a[19].time, 0.0499, result.flows[0].measured.maxLatencySeconds + 0.001, "the delay");
});

t.test("an interrupted run's captures hold its last frames", needsNamespaces, async (t) => {
  const out = scratch(t);
  const controller = new AbortController();
  const steps = [flow("x", "udp", { interval: "1ms", for: "20ms" }), { expect: { flow: "x", delivery: "100%" } }];
  const onProgress = ({ title }) => title?.startsWith("wait") && controller.abort(new Error("interrupted"));
  const options = { runtime: "netns", pcap: true, out, signal: controller.signal, onProgress };
  await t.rejects(runScenario(staticChain({}, { steps: [...steps, { wait: "60s" }] }), options), /interrupted/);
  t.equal((await udpIn(out, "c")).length, 20);
});

t.test("frames that the capture misses give a warning", needsNamespaces, async (t) => {
  const out = scratch(t);
  const lab = await labFor(t, "netns", staticChain(), { pcap: true, out });
  const { identity } = lab.labState.testbed.hub.namespace;
  const capture = otherProcesses().find(
    (pid) => readProc(pid, "ns/net") === identity && readProc(pid, "cmdline")?.includes("lab/capture.js"),
  );
  process.kill(capture, "SIGSTOP");
  await passes(t, lab, flow("x", "udp", { size: 60_000, interval: "2ms", for: "500ms" }));
  await passes(t, lab, { expect: { flow: "x", delivery: "1%" } });
  process.kill(capture, "SIGCONT");
  await lab.close();
  t.match([...lab.labState.warnings].join("\n"), /the captures lack up to \d+ frames/);
  t.ok(statSync(capturePath(out, "c")).size > 1500, "what it did get is written");
});
