// node tests/soak/churn.ts [SEEDS] [FIRST]
import { seedsFromCommandLine } from "../support/arguments.js";
import { churnScenario, runChurn } from "../support/churn.js";

const { count, first } = seedsFromCommandLine(1000);

let [checks, failures] = [0, 0];
for (let seed = first; seed < first + count; seed++) {
  const outcome = await runChurn(churnScenario(seed)).catch((error) => ({ checks: 0, failure: error.stack }));
  checks += outcome.checks;
  if (outcome.failure === undefined) continue;
  failures++;
  console.log(`seed ${seed}: ${outcome.failure}`);
}
console.log(`${count - failures} of ${count} seeds converged and met the constraints, in ${checks} checks`);
if (failures > 0) process.exitCode = 1;
