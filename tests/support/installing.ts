// The package as strangers get it: outside the checkout, and with no compiler.
import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { findProgram } from "#orchestrator/machine/programs.js";
import { imageOf } from "./images.js";
import { ROOT, scratch } from "./labs.js";
import { needsDocker, needsNamespaces } from "./machine.js";
import { readJson, readText } from "./out-files.js";

// tap-preload.ts has put them aside.
if (process.env.CERTIFICATES_FOR_NPM) process.env.NODE_EXTRA_CA_CERTS = process.env.CERTIFICATES_FOR_NPM;

const NPM_FLAGS = ["--prefer-offline", "--no-audit", "--no-fund", "--allow-git=root"];
const PROGRAMS = ["node", "npm", "git", "sh", "env", "uname", "sed", "basename", "dirname"];

/** A path that has what npm needs, and no compiler, make or Python. */
function bareEnvironment(t) {
  const directory = scratch(t);
  for (const name of PROGRAMS) symlinkSync(findProgram(name), join(directory, name));
  return { PATH: directory };
}

export const needsCheckout = {
  skip: needsNamespaces.skip || (!existsSync(join(ROOT, ".git")) && "needs a git checkout"),
  timeout: 900_000,
};

/** A repository of the work tree as it is, committed or not. */
export async function freshClone(t) {
  const cwd = scratch(t);
  const { stdout } = await execa("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: ROOT,
  });
  for (const file of stdout.split("\0").filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(cwd, file));
  const git = (...words) =>
    execa("git", ["-c", "user.name=test", "-c", "user.email=test@example.org", ...words], { cwd });
  await git("init", "--quiet");
  await git("add", "--all");
  await git("commit", "--quiet", "--message", "The work tree");
  return cwd;
}

/** The manual's way: a copy of the shipped example, with a line for the image. */
async function runsOwnDaemon(t, cwd) {
  const image = await imageOf(t, ["bird", "birdc"]);
  const shipped = (name) => readText(cwd, "node_modules/manetlab/topologies/other-daemons", name);
  const scenario = shipped("bird-babel.yaml").replace("  bird:\n", `$&    image: ${image}\n`);
  t.ok(scenario.trimEnd().split("\n").length < 25);
  const run = (text, config) => {
    writeFileSync(join(cwd, "mesh.yaml"), text);
    writeFileSync(join(cwd, "bird-babel.conf"), config);
    const words = ["run", "mesh.yaml", "--out", "results"];
    return execa(join(cwd, "node_modules/.bin/manetlab"), words, { cwd, reject: false });
  };
  const config = shipped("bird-babel.conf");
  t.match(await run(scenario, config), { exitCode: 0, stdout: /runtime docker[^]*kill n2\n +ok .*converged/ });
  const routers = Object.values(readJson(cwd, "results/result.json").metrics.nodes).map(({ router }) => router);
  t.same(routers.sort(), [...Array(4).fill("babeld"), ...Array(5).fill("bird")]);

  const wrong = config.replace("export where source = RTS_BABEL", "export none");
  t.match(await run(scenario.replace("120s", "5s"), wrong), { exitCode: 1 });
  t.match(readText(cwd, "results/nodes/n1@etc_bird.conf"), "export none");
  t.match(readText(cwd, "results/nodes/n1.state"), /BIRD .* ready[^]*own_ipv4/);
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
  await t.test("a daemon from an image", { ...needsDocker, timeout: needsCheckout.timeout }, (t) =>
    runsOwnDaemon(t, cwd),
  );
  const home = join(cwd, "node_modules/manetlab");
  const { exports } = JSON.parse(readFileSync(join(home, "package.json"), "utf8"));
  t.match(readFileSync(join(home, exports["."].types), "utf8"), "startLab");
  t.match(readFileSync(join(home, "packaging/manetd.service"), "utf8"), "ExecStart=");
}
