// node tests/soak/reconfiguration.ts [SEEDS] [FIRST]
import { seedsFromCommandLine } from "../support/arguments.js";
import { tryChanges } from "../support/random-changes.js";

const { count, first } = seedsFromCommandLine(200);

let failed = 0;
for (let seed = first; seed < first + count; seed++) {
  const failure = await tryChanges(seed);
  if (failure !== undefined && failed++ < 5) console.log(failure);
}
console.log(`${count - failed} of ${count} seeds passed`);
process.exitCode = failed > 0 ? 1 : 0;
