// A sweep beside its runs, each as a command of its own, in the simulator: short runs, and runs of seconds.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { formatColumns } from "#daemon/management/table.js";
import { formatFigure } from "../support/bench/measures.js";
import { measured } from "../support/bench/commands.js";
import { MANETLAB } from "../support/labs.js";

const SEEDS = 5;

const CASES = {
  demo: { path: "defaults.link.delay", values: ["1ms", "5ms", "10ms", "20ms"] },
  "wifi/speed": { path: "mobility.randomWaypoint.speed", values: ["2", "12"], variant: "olsrv2" },
};

const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));
const run = (...words) => measured(process.execPath, MANETLAB, ...words, "--runtime", "sim", "--out", directory);

const rows = [["scenario", "how", "time, s", "CPU, s", "CPU / the runs'", "cores in use"]];
try {
  for (const [name, { path, values, variant }] of Object.entries(CASES)) {
    const apart = { seconds: 0, cpuSeconds: 0 };
    for (const value of values) {
      for (let seed = 1; seed <= SEEDS; seed++) {
        const flags = ["--set", `${path}=${value}`, "--seed", String(seed), ...(variant ? ["--variant", variant] : [])];
        const one = await run("run", name, ...flags);
        for (const key of Object.keys(apart)) apart[key] += one[key];
      }
    }
    const sweep = [
      "--vary",
      `${path}=${values}`,
      "--seeds",
      `1..${SEEDS}`,
      ...(variant ? ["--variants", variant] : []),
    ];
    const ways = {
      [`${SEEDS * values.length} runs`]: apart,
      "compare --jobs 1": await run("compare", name, ...sweep, "--jobs", "1"),
      [`compare, on ${availableParallelism()} cores`]: await run("compare", name, ...sweep),
    };
    for (const [how, { seconds, cpuSeconds }] of Object.entries(ways))
      rows.push([
        name,
        how,
        ...[seconds, cpuSeconds, cpuSeconds / apart.cpuSeconds, cpuSeconds / seconds].map(formatFigure),
      ]);
  }
  process.stdout.write(formatColumns(rows));
} finally {
  rmSync(directory, { recursive: true });
}
