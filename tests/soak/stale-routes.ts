// npx tsx tests/soak/stale-routes.ts [SEEDS] [FIRST]: fails if a loop or a stale route lasts 30 s in any seed. With one
// seed, it also writes that seed's scenario, and the history of the routes at fault, to results/.
import { mkdirSync, writeFileSync } from "node:fs";
import { stringify } from "yaml";
import { seedsFromCommandLine } from "../support/arguments.js";
import { hardTimesScenario } from "../support/hard-times.js";
import { tellWrongRoute, timeWrongRoutes, TOO_LONG } from "../support/stale-routes.js";

const KINDS = { loop: "loop", stale: "stale route" };

function writeForStudy(scenario, outcome) {
  const path = `results/stale-routes-${scenario.seed}`;
  const steps = [{ wait: `${outcome.seconds}s` }];
  const traces = Object.entries(KINDS).flatMap(([kind, noun]) =>
    outcome[kind] ? [`The worst ${noun}, ${tellWrongRoute(outcome[kind])}`, ...outcome[kind].trace, ""] : [],
  );
  mkdirSync("results", { recursive: true });
  writeFileSync(`${path}.yaml`, stringify({ ...scenario, steps }, { aliasDuplicateObjects: false }));
  writeFileSync(`${path}.txt`, traces.join("\n"));
  console.log(`wrote ${path}.txt and ${path}.yaml, which "manetlab run --runtime sim --out DIR" plays again`);
}

const { count, first } = seedsFromCommandLine(1000);

const worst = {};
let [changes, failures] = [0, 0];
for (let seed = first; seed < first + count; seed++) {
  const scenario = hardTimesScenario(seed);
  const outcome = await timeWrongRoutes(scenario).catch((error) => void console.log(`seed ${seed}: ${error.stack}`));
  const found = Object.keys(KINDS).filter((kind) => outcome?.[kind]);
  const tooLong = found.filter((kind) => outcome[kind].lasted >= TOO_LONG);
  for (const kind of found)
    if (!(worst[kind]?.lasted >= outcome[kind].lasted)) worst[kind] = { ...outcome[kind], seed };
  for (const kind of tooLong) console.log(`seed ${seed}: a ${KINDS[kind]} for ${tellWrongRoute(outcome[kind])}`);
  if (!outcome || tooLong.length > 0) failures++;
  changes += outcome?.changes ?? 0;
  if (outcome && count === 1) writeForStudy(scenario, outcome);
}
for (const [kind, noun] of Object.entries(KINDS))
  console.log(worst[kind] ? `worst ${noun}: seed ${worst[kind].seed}, ${tellWrongRoute(worst[kind])}` : `no ${noun}`);
console.log(`${count} seeds, ${changes} route changes, ${failures} failed`);
if (failures > 0 && count > 1) console.log("to study a seed: npx tsx tests/soak/stale-routes.ts 1 SEED");
process.exitCode = failures > 0 || changes === 0 ? 1 : 0;
