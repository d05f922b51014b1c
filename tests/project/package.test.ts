import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { worksInstalled } from "../support/installing.js";
import { ROOT, scratch } from "../support/labs.js";
import { needsNamespaces } from "../support/machine.js";

t.test("it works when installed from its tarball", { ...needsNamespaces }, async (t) => {
  // From a copy whose scripts are gone, since npm would otherwise rebuild what other tests are running.
  const cwd = scratch(t);
  const manifest = { ...JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")), scripts: {} };
  for (const name of manifest.files.filter((entry) => !entry.startsWith("!")))
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  writeFileSync(join(cwd, "package.json"), JSON.stringify(manifest));
  const [{ filename }] = JSON.parse((await execa("npm", ["pack", "--json"], { cwd })).stdout);
  await worksInstalled(t, join(cwd, filename));
});
