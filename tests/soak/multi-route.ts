// node tests/soak/multi-route.ts [SEEDS] [FIRST]
import { seedsFromCommandLine } from "../support/arguments.js";
import { runMixedNetwork } from "../support/mixed-networks.js";

const { count, first } = seedsFromCommandLine(200);

let [routed, failures] = [0, 0];
for (let seed = first; seed < first + count; seed++) {
  try {
    routed += await runMixedNetwork(seed);
  } catch (error) {
    failures++;
    console.log(`seed ${seed}: ${error.message}`);
  }
}
console.log(`${count - failures} of ${count} seeds passed, with ${routed} packets sent by multipath`);
if (failures > 0) process.exitCode = 1;
