// The whole `manetlab import` command on Freifunk Berlin, and on up to ten copies of it that are joined in a chain.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { berlinPath, needsCorpus } from "../support/corpus.js";
import { manetlab } from "../support/labs.js";

const TARGET_SECONDS = 2;
const ROUNDS = 3;

/** Loaded into the measured process, which alone knows its peak memory. */
const REPORTER = `process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))`;

if (needsCorpus.skip) {
  console.log(`skipped: ${needsCorpus.skip}`);
  process.exit();
}

const BERLIN = berlinPath();
const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));

function saved(name, network) {
  writeFileSync(join(directory, name), JSON.stringify(network, null, 1));
  return join(directory, name);
}

function copiesOfBerlin(count) {
  const { nodes, links } = JSON.parse(readFileSync(BERLIN, "utf8"));
  const copies = Array.from({ length: count }, (_, copy) => (id) => `${copy}_${id}`);
  return saved(`berlin-${count}.json`, {
    nodes: copies.flatMap((own) => nodes.map(({ id }) => ({ id: own(id) }))),
    links: copies.flatMap((own, copy) => [
      ...links.map((link) => ({ ...link, source: own(link.source), target: own(link.target) })),
      ...(copy > 0 ? [{ source: copies[copy - 1](0), target: own(0) }] : []),
    ]),
  });
}

/** The least of each figure, which is the one that other load has spoilt least. */
async function measure(path) {
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(REPORTER)}` };
  const runs = [];
  for (let round = 0; round < ROUNDS; round++) {
    const run = await manetlab(["import", path, "-o", join(directory, "out.yaml"), "--json"], { env, reject: true });
    const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(run.stderr);
    const { nodes, links } = JSON.parse(run.stdout);
    runs.push({
      nodes,
      links,
      wall: run.durationMs / 1000,
      cpu: (userCPUTime + systemCPUTime) / 1e6,
      mib: maxRSS / 1024,
    });
  }
  return Object.fromEntries(Object.keys(runs[0]).map((key) => [key, Math.min(...runs.map((run) => run[key]))]));
}

const row = (...cells) => console.log(cells.map((cell) => String(cell).padStart(12)).join(""));

try {
  row("nodes", "links", "wall s", "CPU s", "peak MiB", "CPU µs/node", "KiB/node");
  const base = await measure(saved("pair.json", { links: [{ source: 1, target: 2 }] }));
  const berlin = await measure(BERLIN);
  const all = [base, berlin];
  for (const count of [2, 5, 10]) all.push(await measure(copiesOfBerlin(count)));
  for (const { nodes, links, wall, cpu, mib } of all) {
    const perNode = (extra) => (nodes === base.nodes ? "" : (extra / nodes).toFixed(0));
    row(
      nodes,
      links,
      wall.toFixed(2),
      cpu.toFixed(2),
      mib.toFixed(0),
      perNode(1e6 * (cpu - base.cpu)),
      perNode(1024 * (mib - base.mib)),
    );
  }
  console.log("The last two columns leave out the cost of starting, and do not rise if growth is linear.");
  console.log(`Berlin: ${berlin.wall.toFixed(2)} s; the target is ${TARGET_SECONDS} s`);
  console.log(`${cpus().length} x ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}`);
} finally {
  rmSync(directory, { recursive: true, force: true });
}
