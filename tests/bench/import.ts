// The whole `manetlab import` command on Freifunk Berlin in every format, and on up to ten copies of it in a chain.
// It takes the names of formats, --copies 1,2 and --rounds N.
import { strictEqual } from "node:assert";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { berlinPath, needsCorpus } from "../support/corpus.js";
import { manetlab } from "../support/labs.js";
import { WRITERS } from "../support/import-files.js";

const TARGET_SECONDS = 2;

/** Loaded into the measured process, which alone knows its peak memory. */
const REPORTER = `process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))`;

if (needsCorpus.skip) {
  console.log(`skipped: ${needsCorpus.skip}`);
  process.exit();
}

const { values, positionals } = parseArgs({
  options: { copies: { type: "string", default: "1,3,10" }, rounds: { type: "string", default: "3" } },
  allowPositionals: true,
});
const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));

/** Only nodes that have a link, since some formats know no others. */
function copiesOfBerlin(count) {
  const records = JSON.parse(readFileSync(berlinPath(), "utf8")).links.filter(({ source_tq }) => source_tq !== 0);
  const ids = new Set(records.flatMap(({ source, target }) => [String(source), String(target)]));
  const numbers = new Map([...ids].map((id, number) => [id, number]));
  const links = Array.from({ length: count }, (_, copy) => copy * ids.size).flatMap((first) => [
    ...records.map(({ source, target, source_tq: tq = 1 }) => ({
      a: first + numbers.get(String(source)),
      b: first + numbers.get(String(target)),
      tq,
    })),
    ...(first > 0 ? [{ a: first - ids.size, b: first, tq: 1 }] : []),
  ]);
  return { nodes: [...Array(count * ids.size).keys()], links };
}

function saved(format, network) {
  const path = join(directory, `${format}-${network.nodes.length}`);
  mkdirSync(path);
  for (const [index, text] of [WRITERS[format](network)].flat().entries()) writeFileSync(join(path, `${index}`), text);
  return path;
}

/** The least of each figure, which is the one that other load has spoilt least. */
async function measure(path) {
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(REPORTER)}` };
  const runs = [];
  for (let round = 0; round < Number(values.rounds); round++) {
    const run = await manetlab(["import", path, "-o", join(directory, "out.yaml"), "--force", "--json"], {
      env,
      reject: true,
    });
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

const row = (...cells) => console.log(cells.map((cell) => String(cell).padStart(13)).join(""));

try {
  const pair = { nodes: [0, 1], links: [{ a: 0, b: 1, tq: 1 }] };
  const networks = values.copies.split(",").map((count) => copiesOfBerlin(Number(count)));
  row("format", "nodes", "links", "wall s", "CPU s", "peak MiB", "CPU µs/node", "KiB/node");
  for (const format of positionals.length > 0 ? positionals : Object.keys(WRITERS)) {
    const base = await measure(saved(format, pair));
    for (const network of networks) {
      const { nodes, links, wall, cpu, mib } = await measure(saved(format, network));
      strictEqual(nodes, network.nodes.length, `${format} imports as another network`);
      const perNode = [1e6 * (cpu - base.cpu), 1024 * (mib - base.mib)].map((extra) => (extra / nodes).toFixed(0));
      row(format, nodes, links, wall.toFixed(2), cpu.toFixed(2), mib.toFixed(0), ...perNode);
    }
  }
  console.log("The last two columns leave out the cost of starting, and do not rise if growth is linear.");
  console.log(
    `Berlin's own file: ${(await measure(berlinPath())).wall.toFixed(2)} s; the target is ${TARGET_SECONDS} s`,
  );
  console.log(`${cpus().length} x ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}`);
} finally {
  rmSync(directory, { recursive: true, force: true });
}
