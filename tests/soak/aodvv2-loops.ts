// node tests/soak/aodvv2-loops.ts [SEEDS] [FIRST]: fails if AODVv2 has a routing loop at any instant of any seed.
import { huntLoop } from "../support/aodvv2-loops.js";
import { seedsFromCommandLine } from "../support/arguments.js";

const { count, first } = seedsFromCommandLine(1000);

let [changes, loops] = [0, 0];
for (let seed = first; seed < first + count; seed++) {
  const outcome = await huntLoop(seed);
  changes += outcome.changes;
  if (!outcome.loop) continue;
  loops++;
  console.log(`seed ${seed}: a loop ${outcome.loop}`);
}
console.log(`${count} seeds, ${changes} route changes, ${loops} with a loop`);
process.exitCode = loops > 0 ? 1 : 0;
