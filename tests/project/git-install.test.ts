// npm fetches every development tool, and builds the package.
import { cpSync, existsSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { worksInstalled } from "../support/installing.js";
import { ROOT, scratch } from "../support/labs.js";
import { needsNamespaces } from "../support/machine.js";

const TIMEOUT = 900_000;

t.setTimeout(TIMEOUT);

const needsCheckout = { skip: needsNamespaces.skip || (!existsSync(join(ROOT, ".git")) && "needs a git checkout") };

t.test(
  "it builds itself and works when installed from a git URL",
  { ...needsCheckout, timeout: TIMEOUT },
  async (t) => {
    const cwd = scratch(t);
    const { stdout } = await execa("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
      cwd: ROOT,
    });
    for (const file of stdout.split("\0").filter((name) => name && existsSync(join(ROOT, name)))) {
      mkdirSync(dirname(join(cwd, file)), { recursive: true });
      cpSync(join(ROOT, file), join(cwd, file));
    }
    const git = (...words) =>
      execa("git", ["-c", "user.name=test", "-c", "user.email=test@example.org", ...words], { cwd });
    await git("init", "--quiet");
    await git("add", "--all");
    await git("commit", "--quiet", "--message", "The work tree");
    await worksInstalled(t, `git+file://${cwd}`);
  },
);
