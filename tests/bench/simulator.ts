// The simulator's CPU and memory for a whole command, beside ns-3's where that has the same network.
// npm run bench -- simulator [olsr | aodv | grid | berlin | long | report | long-report ...]
// `berlin` needs MANETLAB_CORPUS.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "yaml";
import { formatColumns } from "#daemon/management/table.js";
import { importFiles } from "#orchestrator/import/import.js";
import { measured } from "../support/bench/commands.js";
import { formatFigure } from "../support/bench/measures.js";
import { hasNs3, NO_NS3, ns3Program } from "../support/bench/ns3.js";
import { berlinPath, needsCorpus } from "../support/corpus.js";
import { MANETLAB, ROOT } from "../support/labs.js";

const compare = parse(readFileSync(join(ROOT, "topologies/wifi/routing-compare.yaml"), "utf8"));
// The command prints the figures of a flow that is judged.
compare.steps.push(...compare.timeline.map(({ flow }) => ({ expect: { flow: flow.name, duplicates: 10_000 } })));

const long = {
  ...compare,
  timeline: compare.timeline.map(({ at, flow }) => ({ at, flow: { ...flow, for: "1900s" } })),
  steps: [{ wait: "2000s" }, ...compare.steps.slice(1)],
};

const berlin = !needsCorpus.skip && {
  ...(await importFiles([berlinPath()], {})).scenario,
  steps: [{ expect: "converged", within: "5min" }],
};

const CASES = {
  olsr: { scenario: compare, peer: true },
  aodv: {
    scenario: { ...compare, defaults: { config: { aodvv2: { prefixes: ["10.0.0.0/16"], firstBoot: true } } } },
    peer: true,
  },
  grid: { scenario: { generate: { grid: "20x20" }, steps: [{ wait: "60s" }] } },
  ...(berlin && { berlin: { scenario: berlin } }),
  long: { scenario: long },
  report: { scenario: compare, out: true },
  "long-report": { scenario: long, out: true },
};

const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));
const rows = [["case", "simulator", "CPU, s", "memory, MB", "delivered, %"]];
const note = (name, simulator, { cpuSeconds, megabytes }, sent, delivered) =>
  rows.push([
    name,
    simulator,
    ...[cpuSeconds, megabytes].map(formatFigure),
    sent > 0 ? formatFigure((100 * delivered) / sent) : "",
  ]);
try {
  if (!hasNs3) console.log(NO_NS3);
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CASES)) {
    const { scenario, peer, out } = CASES[name];
    const file = join(directory, `${name}.json`);
    writeFileSync(file, JSON.stringify(scenario));
    const flags = out ? ["--out", join(directory, name)] : [];
    const own = await measured(process.execPath, MANETLAB, "run", file, "--runtime", "sim", ...flags);
    const counts = [...own.stdout.matchAll(/expect flow .*\((\d+) of (\d+) delivered/g)];
    const sum = (group) => counts.reduce((total, match) => total + Number(match[group]), 0);
    note(name, "manetlab", own, sum(2), sum(1));
    if (!peer || !hasNs3) continue;
    const theirs = await measured(await ns3Program("moving"), name, "1");
    note(name, "ns-3", theirs, ...theirs.stdout.split(" ").map(Number));
  }
  process.stdout.write(formatColumns(rows));
} finally {
  rmSync(directory, { recursive: true });
}
