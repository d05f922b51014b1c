// Runs scenarios again and again with every core kept busy, and counts the rounds in which all passed.
//
//   node scripts/soak.js [--rounds 10] [--jobs 4] [--busy CORES] [--out DIR] [FILE|DIR...]
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { execa } from "execa";
import { manetlab } from "../tests/support/labs.ts";
import { shippedScenarios } from "../tests/support/shipped.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "10" },
    jobs: { type: "string", default: "4" },
    busy: { type: "string", default: String(availableParallelism()) },
    out: { type: "string", default: "results/soak" },
  },
});

if (!/^[1-9]\d*$/.test(values.rounds) || !/^\d+$/.test(values.busy)) {
  console.error("--rounds takes a whole number from 1, and --busy one from 0");
  process.exit(2);
}

const needsNoOlsrd2 = ({ plan }) => ![...plan.routers.values()].some(({ kind }) => kind === "olsrd2");
const paths =
  positionals.length > 0 ? positionals : (await shippedScenarios()).filter(needsNoOlsrd2).map(({ path }) => path);
const spinners = Array.from({ length: Number(values.busy) }, () =>
  execa("sh", ["-c", "while :; do :; done"], { reject: false }),
);

let clean = 0;
for (let round = 1; round <= Number(values.rounds); round++) {
  const out = join(values.out, String(round));
  const { exitCode, all, durationMs } = await manetlab(
    ["run", ...paths, "--runtime", "netns", "--jobs", values.jobs, "--out", out],
    { all: true },
  );
  if (exitCode === 0) clean++;
  const lines = all.split("\n");
  console.log(`round ${round}, ${Math.round(durationMs / 1000)} s: ${lines.at(-1)}`);
  for (const line of lines) if (/^(FAILED|NOT RUN)/.test(line)) console.log(`  ${line} (see ${out})`);
}
for (const spinner of spinners) spinner.kill();
console.log(`${clean} of ${values.rounds} rounds passed`);
process.exitCode = clean === Number(values.rounds) ? 0 : 1;
