import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { ROOT, scratch } from "../support/labs.js";

/** Each file imports a type from the one that it is mapped to. */
async function lint(t, imports) {
  const cwd = scratch(t);
  for (const file of new Set(Object.entries(imports).flat())) {
    const path = join(cwd, "orchestrator", `${file}.ts`);
    const imported =
      imports[file] &&
      `import type { Name as Other } from "${"../".repeat(file.split("/").length - 1)}${imports[file]}.js";\n`;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${imported ?? ""}export type Name = ${imported ? "Other[]" : "string"};\n`);
  }
  const words = ["--config", join(ROOT, ".dependency-cruiser.js"), "orchestrator"];
  const { exitCode, stdout } = await execa(join(ROOT, "node_modules/.bin/depcruise"), words, { cwd, reject: false });
  return exitCode === 0 ? [] : [...new Set(stdout.match(/(?<=error )[\w-]+/g))];
}

t.test("the lint refuses an import that points up, a cycle, and a folder that is in no layer", async (t) => {
  t.same(await lint(t, { "engine/a": "oracle/b" }), []);
  t.same(await lint(t, { "oracle/b": "engine/a" }), ["layers"]);
  t.same(await lint(t, { "oracle/a": "oracle/b", "oracle/b": "oracle/a" }), ["no-cycle-of-files"]);
  t.same(await lint(t, { "engine/x/a": "engine/y/b", "engine/y/c": "engine/x/d" }), ["no-cycle-of-folders"]);
  t.same(await lint(t, { "elsewhere/a": "oracle/b" }), ["no-layer"]);
});
