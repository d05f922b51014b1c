import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { trafficKindOf } from "#orchestrator/medium/traffic-kinds.js";
import { nodeTable } from "#orchestrator/report/summary.js";
import { SAMPLE_PACKETS } from "../../../support/sample-packets.js";
import { testAccounting } from "../../engine/steps/traffic-accounting.suite.js";
import { flow } from "../../../support/traffic.js";

t.test("the simulator gives each packet the kind that the kernels do", async (t) => {
  for (const [kind, name, packet] of SAMPLE_PACKETS) t.equal(trafficKindOf(readIpPacket(packet)), kind, name);
});

t.test("a join and a leave are shown with neighbour discovery", async (t) => {
  const steps = [flow("video", "udp", { to: "239.1.1.1", for: "1s" })];
  const result = await runScenario({ links: ["a -- c"], steps }, { runtime: "sim" });
  t.match(result.metrics.nodes.c, { neighborDiscoveryPackets: 2, neighborDiscoveryBytes: 2 * (14 + 24 + 16) });
  const [headings, ...rows] = nodeTable(result);
  t.same(
    rows.map((row) => row[headings.indexOf("ARP/ND packets")]),
    ["0", "2"],
  );
});

testAccounting(t, "sim");
