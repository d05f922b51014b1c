// Under scripts/private-cluster.sh, with the image loaded: how soon a lab of 100 nodes is ready, from the command's
// start, and what a run costs the controller. npm run bench -- cluster [ROUNDS [GRID...]]
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { formatColumns } from "#daemon/management/table.js";
import { formatFigure } from "../support/bench/measures.js";
import { CLUSTER_FLAGS } from "../support/cluster-labs.js";
import { needsCluster } from "../support/cluster.js";
import { inShell } from "../support/labs.js";
import { median } from "../support/statistics.js";

const [rounds = "3", ...given] = process.argv.slice(2);
const COLUMNS = [
  "built, s",
  "launched, s",
  "converged, s",
  "removed, s",
  "route changes",
  "controller's CPU, s",
  "clock, ms",
  "latency, ms",
];

async function run(directory, grid, flags) {
  const [file, out] = [join(directory, "grid.json"), join(directory, "out")];
  writeFileSync(
    file,
    JSON.stringify({ generate: { grid }, steps: [{ wait: "1ms" }, { expect: "converged", within: "5min" }] }),
  );
  const [began, seen] = [performance.now(), {}];
  const elapsed = () => (performance.now() - began) / 1000;
  const running = inShell('"$@" && times', ["run", file, ...flags, "--out", out]);
  running.stdout.on("data", (piece) => {
    for (const word of ["built in", "wait", "expect converged"]) if (piece.includes(word)) seen[word] ??= elapsed();
  });
  const { exitCode, stdout, stderr } = await running;
  if (exitCode !== 0) throw new Error(stdout + stderr);
  const { nodes, cluster } = JSON.parse(readFileSync(join(out, "result.json"), "utf8")).metrics;
  const cpu = [
    ...stdout
      .split("\n")
      .at(-1)
      .matchAll(/(\d+)m([\d.]+)s/g),
  ].reduce((sum, [, m, s]) => sum + 60 * m + +s, 0);
  const changes = Object.values(nodes).reduce((sum, { routeChanges }) => sum + routeChanges, 0);
  const uncertainties = [cluster?.clockUncertaintySeconds, cluster?.latencyUncertaintySeconds].map(
    (time) => 1000 * time,
  );
  return [
    seen["built in"],
    seen.wait,
    seen["expect converged"],
    elapsed(),
    changes,
    cluster ? cpu : NaN,
    ...uncertainties,
  ];
}

if (needsCluster.skip) console.log("It needs the private cluster; see docs/testing.md.");
else {
  const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));
  try {
    const rows = [["grid", "runtime", ...COLUMNS]];
    for (const grid of given.length > 0 ? given : ["10x10"]) {
      for (const flags of [CLUSTER_FLAGS, ["--runtime", "netns"]]) {
        const figures = [];
        for (let round = 0; round < Number(rounds); round++) figures.push(await run(directory, grid, flags));
        rows.push([grid, flags[1], ...COLUMNS.map((_, column) => formatFigure(median(figures, column)))]);
      }
    }
    console.log(`Medians of ${rounds}, from the start of the command. The target is 100 nodes launched within 15 s.`);
    process.stdout.write(formatColumns(rows));
  } finally {
    rmSync(directory, { recursive: true });
  }
}
