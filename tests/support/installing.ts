// The package as strangers get it: outside the checkout, and with no compiler.
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { findProgram } from "#orchestrator/machine/programs.js";
import { scratch } from "./labs.js";

// tap-preload.ts has put them aside.
if (process.env.CERTIFICATES_FOR_NPM) process.env.NODE_EXTRA_CA_CERTS = process.env.CERTIFICATES_FOR_NPM;

const NPM_FLAGS = ["--prefer-offline", "--no-audit", "--no-fund"];
const PROGRAMS = ["node", "npm", "git", "sh", "env", "uname", "sed", "basename", "dirname"];

/** A path that has what npm needs, and no compiler, make or Python. */
function bareEnvironment(t) {
  const directory = scratch(t);
  for (const name of PROGRAMS) symlinkSync(findProgram(name), join(directory, name));
  return { PATH: directory };
}

export async function worksInstalled(t, source) {
  const cwd = scratch(t);
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  await execa("npm", ["install", ...NPM_FLAGS, source], { cwd, env: bareEnvironment(t) });
  const command = (name, ...words) => execa(join(cwd, "node_modules/.bin", name), words, { cwd });
  t.match((await command("manetd", "--check", "eth0")).stdout, "is valid");
  t.match((await command("manetctl", "--help")).stdout, "Usage: manetctl");
  t.match((await command("manetlab", "run", "directed-costs", "--runtime", "netns")).stdout, "PASSED directed-costs");
  const library =
    'import { runScenario } from "manetlab"; console.log((await runScenario({ links: ["a -- b"] }, { runtime: "sim" })).passed)';
  t.equal((await execa("node", ["--input-type=module", "--eval", library], { cwd })).stdout, "true");
  const home = join(cwd, "node_modules/manetlab");
  const { exports } = JSON.parse(readFileSync(join(home, "package.json"), "utf8"));
  t.match(readFileSync(join(home, exports["."].types), "utf8"), "startLab");
  t.match(readFileSync(join(home, "packaging/manetd.service"), "utf8"), "ExecStart=");
}
