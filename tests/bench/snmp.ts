// What SNMP costs: two routers that hear the same 1,000 attached networks, one with the subagent and one without.
import "../support/machine.js";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startLab } from "#orchestrator/api/index.js";
import { NetSnmp } from "../support/snmp/net-snmp.js";
import { until } from "../support/waiting.js";

const NETWORKS = 1000;
const WALKS = 2;

const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));
const master = join(directory, "master");
const networks = Array.from({ length: NETWORKS }, (_, at) => `172.${16 + (at >> 8)}.${at & 255}.0/24`);
const lab = await startLab(
  { nodes: { on: { config: { snmp: { master } } }, hub: { networks }, off: {} }, links: ["on -- hub -- off"] },
  { runtime: "netns" },
);
const node = (name) => lab.labState.testbed.node(name);
const snmp = new NetSnmp(directory, node("on").network.namespace);
const megabytes = (name) => (node(name).usage().privateBytes / 1e6).toFixed(1);
try {
  await snmp.startAgent(master);
  const { passed, message } = await lab.expect("converged", { within: "60s" });
  if (!passed) throw new Error(message);
  await until("the subagent", () => lab.log("on").includes("SNMP is served"));
  await lab.wait("10s");
  console.log(`private memory: ${megabytes("off")} MB without SNMP, ${megabytes("on")} MB with it`);

  const [start, cpu] = [performance.now(), node("on").usage().cpuSeconds];
  let instances = 0;
  for (let walk = 0; walk < WALKS; walk++) {
    for (const root of [".1.3.6.1.2.1.213", ".1.3.6.1.2.1.219"]) {
      const { failed, stdout, stderr } = await snmp.run("snmpbulkwalk", [root]);
      if (failed) throw new Error(stderr);
      instances += stdout.match(/^\.1\.3\./gm).length;
    }
  }
  const micros = (1e6 * (node("on").usage().cpuSeconds - cpu)) / instances;
  console.log(
    `a walk of ${Math.round(instances / WALKS)} instances: ${((performance.now() - start) / WALKS / 1000).toFixed(2)} s, ` +
      `${micros.toFixed(0)} µs of the daemon's CPU an instance; ${megabytes("on")} MB after ${WALKS} walks`,
  );
} finally {
  await snmp.close();
  await lab.close();
  rmSync(directory, { recursive: true });
}
