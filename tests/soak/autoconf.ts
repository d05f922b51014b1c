// node tests/soak/autoconf.ts [SEEDS] [METHOD...]
// Routers that start together with few addresses to share must end with no duplicate: alone, and with loss under MAD.
import { countOf, refuseArguments } from "../support/arguments.js";
import { autoconfTrial, METHODS } from "../support/autoconf.js";
import { ownCpuSeconds } from "../support/processor-time.js";

const USAGE = `[SEEDS] [METHOD...], of ${METHODS.join(", ")}`;

const [count = "500", ...named] = process.argv.slice(2);
const seeds = countOf(count, USAGE);
if (named.some((name) => !METHODS.includes(name))) refuseArguments(USAGE);

for (const method of named.length > 0 ? named : METHODS) {
  for (const lossy of [false, true]) {
    const before = ownCpuSeconds();
    let failed = 0;
    for (let seed = 1; seed <= seeds; seed++) {
      const problem = await autoconfTrial(method, seed, lossy);
      if (problem === undefined) continue;
      console.log(`${method}, seed ${seed}: ${problem}`);
      failed++;
      process.exitCode = 1;
    }
    const conditions = lossy ? "10% loss, watched by MAD" : "no loss";
    console.log(
      `${method}, ${conditions}: ${seeds - failed} of ${seeds} seeds passed (${Math.round(ownCpuSeconds() - before)} CPU s)`,
    );
  }
}
