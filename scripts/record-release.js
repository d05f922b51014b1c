// Keeps what this build writes and the names that it offers, for tests/project/releases.test.ts to hold later ones to.
//
//   node scripts/record-release.js NAME
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "yaml";
import { LAB_RECORD, LabDirectory } from "#orchestrator/machine/lab-directory.js";
import { manetlab, ROOT } from "../tests/support/labs.ts";
import { keysIn, publicNames } from "../tests/support/releases/names.ts";
import { runRouters, saveState } from "../tests/support/releases/routers.ts";

const [name] = process.argv.slice(2);
const directory = join(ROOT, "tests/fixtures/released", name ?? "");
if (name === undefined || existsSync(directory)) {
  console.error("Give a name that no folder of tests/fixtures/released has. A recording is never changed.");
  process.exit(2);
}
mkdirSync(directory, { recursive: true });
const keep = (from, as) => cpSync(from, join(directory, as));
const write = (as, lines) => writeFileSync(join(directory, as), `${lines.join("\n")}\n`);

async function lab(expectedExitCode, ...words) {
  const { exitCode, all } = await manetlab(words, { cwd: directory, all: true });
  if (exitCode !== expectedExitCode) throw new Error(`manetlab ${words.join(" ")} exited with ${exitCode}:\n${all}`);
}

write("names.txt", await publicNames());
keep(join(ROOT, "packaging/manetd.yaml"), "manetd.yaml");

const scratch = mkdtempSync(join(tmpdir(), "manetlab-release-"));
try {
  await lab(0, "init", "scenario.yaml");
  const failing = `${readFileSync(join(directory, "scenario.yaml"), "utf8")}  - cut: a -- c\n  - { expect: converged, within: 1s }\n`;
  write("failing.yaml", [failing]);
  await lab(1, "run", "failing.yaml", "--runtime", "sim", "--out", scratch);
  rmSync(join(directory, "failing.yaml"));
  const result = JSON.parse(readFileSync(join(scratch, "result.json"), "utf8"));
  result.versions.kernel = result.versions.kernel.split("-")[0];
  write("result.json", [JSON.stringify(result, null, 2)]);

  process.env.MANETLAB_HOME = scratch;
  const { path } = new LabDirectory({ name: "field", runtime: "netns", nodes: 3 });
  const record = JSON.parse(readFileSync(join(path, LAB_RECORD), "utf8"));
  // Like the kernel's version above, the mark keeps its form but no longer tells one machine from another.
  write(LAB_RECORD, [JSON.stringify({ ...record, owner: record.owner.replace(/[\da-f]/g, "1") })]);
} finally {
  rmSync(scratch, { recursive: true });
}

const file = join(directory, "routers.yaml");
keep(join(ROOT, "tests/fixtures/stateful-routers.yaml"), "routers.yaml");
const routers = Object.entries(await runRouters(file, parse(readFileSync(file, "utf8")).steps, 1));
for (const [node, router] of routers) saveState(join(directory, "state"), node, router);
write(
  "addresses.txt",
  routers.map(([node, { addresses }]) => [node, ...addresses].join(" ")),
);
write("columns.txt", [...new Set(routers.flatMap(([, { answers }]) => keysIn(answers)))].sort());
