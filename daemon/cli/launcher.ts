// What `manetd` starts as. It sets V8's flags, and runs the daemon's bundle from the bytecode that the build saved, which
// Node 20 cannot do for a module. V8 ignores bytecode from another of its releases, and compiles the bundle instead.
/* eslint-disable @typescript-eslint/no-require-imports */
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { supportedFlags } from "./v8-flags.js";

const BUNDLE = join(__dirname, "daemon.cjs");
const BYTECODE = join(__dirname, "daemon.cache");
const FLAGS = join(__dirname, `flags-${process.versions.v8}.cache`);

const saving = process.env.MANETD_SAVE_BYTECODE !== undefined;

/** V8 refuses Node's own bytecode once its flags have changed, so what every daemon needs of Node is loaded first. */
function loadNodeModules(): void {
  // The bundler would drop plain imports.
  for (const name of ["node:cluster", "node:module", "node:net", "node:os"]) require(name);
  parseArgs({ args: [] });
  try {
    // Finding a package by its "exports" loads Node's resolver.
    require.resolve("koffi");
  } catch {
    // Only a daemon that runs needs it, and says so then.
  }
}

/** Asking V8 for its flags takes a process, so the build saves the answer, under the name of the V8 that gave it. */
function flags(): string {
  if (!saving && existsSync(FLAGS)) return readFileSync(FLAGS, "utf8");
  const supported = supportedFlags().join(" ");
  if (saving) writeFileSync(FLAGS, supported);
  return supported;
}

function runDaemon(): void {
  const cachedData = !saving && existsSync(BYTECODE) ? readFileSync(BYTECODE) : undefined;
  const script = new Script(readFileSync(BUNDLE, "utf8"), { filename: BUNDLE, cachedData });
  // At the end, so that it holds the functions that were compiled on the way.
  if (saving) process.on("exit", () => writeFileSync(BYTECODE, script.createCachedData()));
  (script.runInThisContext() as (load: NodeJS.Require) => void)(require);
}

loadNodeModules();
setFlagsFromString(flags());
runDaemon();
