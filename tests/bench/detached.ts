// How long each command on a detached lab takes, beside the start of a bare Node:
// npm run bench -- detached [ROUNDS [GRID...]]
import "../support/machine.js";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { formatColumns } from "#daemon/management/table.js";
import { formatFigure } from "../support/bench/measures.js";
import { MANETLAB } from "../support/labs.js";
import { median } from "../support/statistics.js";

const TARGET = 3;
const [rounds = "21", ...given] = process.argv.slice(2);
const grids = given.length > 0 ? given : ["3x3", "7x7"];
const home = mkdtempSync(join(tmpdir(), "manetlab-bench-"));

const COMMANDS = [
  ["ls"],
  ["status", "lab"],
  ["logs", "lab", "n1"],
  ["path", "lab", "n1", "n4"],
  ["exec", "lab", "n1", "--", "true"],
  ["set", "lab", "n1 -- n2", "loss=0%"],
  ["step", "lab", "wait: 1ms"],
];

/** Extra certificates would triple the start of a bare Node, and flatter the ratio. */
function millisecondsOf(...words) {
  const env = { ...process.env, MANETLAB_HOME: home, NODE_EXTRA_CA_CERTS: undefined };
  const began = performance.now();
  const { status, stderr } = spawnSync(process.execPath, words, { env });
  if (status !== 0) throw new Error(`${words.join(" ")} exited with ${status}: ${stderr}`);
  return performance.now() - began;
}

const rows = [["grid", "command", "ms", "bare Node, ms", "ratio"]];
try {
  for (const grid of grids) {
    const file = join(home, "lab.json");
    writeFileSync(file, JSON.stringify({ generate: { grid } }));
    millisecondsOf(MANETLAB, "up", file, "--runtime", "netns");
    try {
      millisecondsOf(MANETLAB, "step", "lab", "{ expect: converged, for: 20s }");
      for (const words of COMMANDS) {
        const times = Array.from({ length: Number(rounds) }, () => {
          return { own: millisecondsOf(MANETLAB, ...words), bare: millisecondsOf("--eval", "") };
        });
        const [own, bare] = ["own", "bare"].map((key) => median(times, key));
        rows.push([grid, words[0], ...[own, bare, own / bare].map(formatFigure)]);
      }
    } finally {
      millisecondsOf(MANETLAB, "down", "lab");
    }
  }
  console.log(`Medians of ${rounds}. The target is a ratio of at most ${TARGET}.`);
  process.stdout.write(formatColumns(rows));
} finally {
  rmSync(home, { recursive: true });
}
