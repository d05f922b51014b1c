// 10,000 hostile packets a second from a neighbour, at a router with the default settings.
// node tests/bench/flood.ts [SECONDS] [KIND...]. The kinds are in tests/support/flood.ts.
import "../support/machine.js";
import { startLab } from "#orchestrator/api/index.js";
import { flood, FLOODED } from "../support/flooded-lab.js";

const RATE = 10_000;
const TARGET_MB = 100;

const [seconds = 20, ...asked] = process.argv.slice(2);

console.log(`${RATE} packets a second for ${seconds} s (target: no route lost, under ${TARGET_MB} MB)`);
for (const kind of asked.length > 0 ? asked : ["junk", "mixed"]) {
  const lab = await startLab(FLOODED, { runtime: "netns" });
  try {
    await lab.act({ expect: "converged", for: "2s", within: "60s" });
    const { sent, peakBytes, cpuSeconds, counters, lost } = await flood(lab, kind, {
      rate: RATE,
      seconds: Number(seconds),
    });
    const figures = [
      `${Math.round(sent / seconds)} sent and ${Math.round(counters["packets.received"] / seconds)} read a second`,
      `${Math.round((100 * cpuSeconds) / seconds)}% of a core`,
      `at most ${(peakBytes / 1e6).toFixed(1)} MB private`,
      `${lost.length} routes lost`,
    ];
    console.log(`  ${kind.padEnd(25)}${figures.join(", ")}`);
    if (lost.length > 0) console.log(`    ${[...new Set(lost)].join(", ")}`);
    if (lost.length > 0 || peakBytes >= TARGET_MB * 1e6) process.exitCode = 1;
  } finally {
    await lab.close();
  }
}
