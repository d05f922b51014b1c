// The whole `manetlab analyze` command on Freifunk Berlin, on chained copies of it, and on shapes that are hard on a search.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { formatColumns } from "#daemon/management/table.js";
import { berlinPath, needsCorpus } from "../support/corpus.js";
import { manetlab } from "../support/labs.js";
import { chain, WITH_LINKS } from "../support/large-imports.js";

const rounds = Number(process.argv[2] ?? 3);

/** Each copy hangs on the one before it. */
function berlins(count) {
  const town = JSON.parse(readFileSync(berlinPath(), "utf8"));
  const whole = { nodes: [], links: [] };
  const joint = town.links[0].source;
  for (let copy = 0; copy < count; copy++) {
    for (const { id } of town.nodes) whole.nodes.push({ id: `${copy}_${id}` });
    for (const { source, target, ...rest } of town.links)
      whole.links.push({ ...rest, source: `${copy}_${source}`, target: `${copy}_${target}` });
    if (copy > 0) whole.links.push({ source: `${copy - 1}_${joint}`, target: `${copy}_${joint}` });
  }
  return JSON.stringify(whole);
}

const dumpOf = (pairs) => WITH_LINKS["meshnet-lab"](0, pairs);

const networks = [
  ["a pair", dumpOf(chain(2))],
  ...(needsCorpus.skip ? [] : [1, 2, 5, 10].map((count) => [`Berlin x ${count}`, berlins(count)])),
  ...[2000, 20_000].map((nodes) => ["a chain", dumpOf(chain(nodes))]),
  ...[2000, 20_000].map((nodes) => ["a ring", dumpOf([...chain(nodes), [nodes - 1, 0]])]),
];

const file = join(mkdtempSync(join(tmpdir(), "manetlab-bench-")), "network.json");
const rows = [["network", "nodes", "links", "cut nodes", "seconds", "µs/node"]];
let start;
try {
  for (const [name, text] of networks) {
    writeFileSync(file, text);
    const runs = [];
    while (runs.length < rounds) runs.push(await manetlab(["analyze", file, "--json"], { reject: true }));
    const { nodes, links, cutNodes } = JSON.parse(runs[0].stdout);
    const least = Math.min(...runs.map(({ durationMs }) => durationMs));
    const perNode = start === undefined ? "" : ((1000 * (least - start)) / nodes).toFixed(0);
    start ??= least;
    rows.push([name, nodes, links, cutNodes.length, (least / 1000).toFixed(2), perNode].map(String));
  }
} finally {
  rmSync(join(file, ".."), { recursive: true });
}
console.log(formatColumns(rows));
console.log(
  `The least of ${rounds} rounds. The last column is beyond the pair's time, and is level if growth is linear.`,
);
console.log(needsCorpus.skip ? `Berlin was skipped: ${needsCorpus.skip}` : "The target for Berlin is 2 s.");
