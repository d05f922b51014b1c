// How often `compare --baseline` is right on real kernels: for a build against itself, and for one with doubled timers.
// Each try has a baseline of its own. npm run bench -- gate [TRIES]
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { manetlab } from "../support/labs.js";

const TRIES = Number(process.argv[2] ?? 20);

const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));
const file = join(directory, "ring.json");
const steps = [
  { expect: "converged" },
  { expect: { path: ["n1", "n2"] } },
  { cut: "n1 -- n2" },
  { expect: "converged" },
];
writeFileSync(file, JSON.stringify({ generate: { ring: 5 }, steps }));

/** manetd's own are 2 s and 5 s, and its hold times follow them. */
const DOUBLED = ["nhdp.helloInterval=4s", "olsrv2.tcInterval=10s"].flatMap((one) => [
  "--set",
  `defaults.config.${one}`,
]);

async function compare(...flags) {
  const words = ["compare", file, "--runtime", "netns", "--seeds", "1..5", "--jobs", "5", "--json", ...flags];
  const { exitCode, stdout, stderr } = await manetlab(words);
  if (exitCode > 1) throw new Error(stderr);
  const { baseline = [], cells } = JSON.parse(stdout);
  if (cells[0].failed > 0) throw new Error(`a run failed\n${stderr}`);
  return baseline.filter(({ verdict }) => verdict === "worse").map(({ figure }) => figure);
}

let [passed, caught] = [0, 0];
try {
  await compare("--out", join(directory, "0"));
  for (let index = 0; index < TRIES; index++) {
    const baseline = ["--baseline", join(directory, String(index))];
    const [same, doubled] = await Promise.all([
      compare(...baseline, "--out", join(directory, String(index + 1))),
      compare(...baseline, ...DOUBLED),
    ]);
    passed += Number(same.length === 0);
    caught += Number(doubled.length > 0);
    console.log(`${index + 1}: itself: ${same.join(", ") || "passed"}; doubled: ${doubled.join(", ") || "PASSED"}`);
  }
  console.log(`a build passed against itself in ${passed} of ${TRIES} tries; doubled timers failed in ${caught}`);
} finally {
  rmSync(directory, { recursive: true });
}
