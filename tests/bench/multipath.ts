// UDP goodput over two disjoint paths of 2 Mbit/s each, against one of them, on real kernels.
import "../support/machine.js";
import { startLab } from "#orchestrator/api/index.js";
import { BOTH, untilPaths } from "../support/steering.js";

const TARGET = 1.7;

const lab = await startLab(
  {
    // The links are overloaded on purpose, and so lose HELLOs.
    defaults: { config: { metric: "hop-count", nhdp: { helloHoldTime: "60s" }, multipath: { perPacket: "af41" } } },
    links: ["a -- b -- d", "a -- c -- d"].map((link) => ({ link, rate: "2mbit" })),
  },
  { runtime: "netns" },
);

async function goodput(family, dscp) {
  const name = `${family}-${dscp}`;
  await lab.act({
    flow: { name, type: "udp", from: "a", to: "d", family, dscp, rate: "4.4mbit", size: 1200, for: "6s" },
  });
  const { measured } = await lab.expect({ flow: name, throughput: "1kbit" });
  return measured.bitsPerSecond / 1e6;
}

try {
  await lab.act({ expect: "converged" });
  await untilPaths(lab, "a", "d", 2);
  console.log(`UDP goodput over a diamond of 2 Mbit/s links, 4.4 Mbit/s offered (target: ${TARGET} times one path)`);
  for (const family of BOTH) {
    const one = await goodput(family, "cs0");
    const before = lab.labState.testbed.node("a").usage().cpuSeconds;
    const two = await goodput(family, "af41");
    const cpu = lab.labState.testbed.node("a").usage().cpuSeconds - before;
    const figures = `one path ${one.toFixed(2)} Mbit/s, two ${two.toFixed(2)} Mbit/s: ${(two / one).toFixed(2)} times`;
    console.log(`  ${family}  ${figures}; the sender's daemon used ${cpu.toFixed(2)} CPU-seconds`);
  }
} finally {
  await lab.close();
}
