// node tests/soak/forwarding.ts [SEEDS] [FIRST]: the oracle's walk against real packets, under random policy routing.
import { seedsFromCommandLine } from "../support/arguments.js";
import { compareWithKernels } from "../support/differential.js";

const { count: seeds, first } = seedsFromCommandLine(1000);
const kinds = {};
let [pairs, failed] = [0, 0];
for (let seed = first; seed < first + seeds; seed++) {
  const outcome = await compareWithKernels(seed);
  pairs += outcome.pairs;
  for (const [kind, count] of Object.entries(outcome.kinds)) kinds[kind] = (kinds[kind] ?? 0) + count;
  if (outcome.disagreements.length === 0) continue;
  failed++;
  console.log(outcome.disagreements.slice(0, 3).join("\n"));
  if (seeds === 1) for (const [node, script] of outcome.scripts) console.log(`# ${node}\n${script}`);
}
const tally = Object.entries(kinds).map(([kind, count]) => `${count} ${kind}`);
console.log(`${seeds - failed} of ${seeds} seeds agree, on ${pairs} pairs: ${tally.join(", ")}`);
process.exitCode = failed > 0 || pairs === 0 ? 1 : 0;
