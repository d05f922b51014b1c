import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { flagsListedIn, supportedFlags } from "#daemon/cli/v8-flags.js";
import { ROOT, scratch } from "../../support/labs.js";

t.test("a flag that V8 does not list is left out", async (t) => {
  const help = [
    "  --turbo-inlining (enable inlining)",
    "  --heap-growing-percent (a factor, unlike --optimize-for-size)",
    "  --semi-space-growth-factor-limit (another flag)",
  ];
  t.same(flagsListedIn(help.join("\n")), ["--heap-growing-percent=50", "--no-turbo-inlining"]);
});

t.test("the running V8 takes those that are left", async (t) => {
  const flags = supportedFlags();
  t.not(flags.length, 0);
  t.equal((await execa(process.execPath, [...flags, "--eval", ""])).stderr, "");
});

t.test("manetd starts without a word where the build saved nothing for this V8", async (t) => {
  const copy = scratch(t);
  cpSync(join(ROOT, "dist/bin"), copy, { recursive: true });
  for (const name of readdirSync(copy)) if (name.endsWith(".cache")) rmSync(join(copy, name));
  const { stdout, stderr } = await execa(process.execPath, [join(copy, "manetd.cjs"), "--check", "eth0"]);
  t.same([stdout, stderr], ["the configuration is valid", ""]);
});
