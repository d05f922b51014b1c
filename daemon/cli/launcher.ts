// What `manetd` starts as. The daemon runs by the hundred, so this tunes V8 for size, and then loads each part of the
// daemon as it is asked for, with the bytecode that the build saved. Bytecode from another Node is ignored.
/* eslint-disable @typescript-eslint/no-require-imports */
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { supportedFlags } from "./v8-flags.js";

// V8 refuses Node's own bytecode once its flags have changed, so what every daemon needs of Node comes first. The
// bundler would drop plain imports. Finding a package by its "exports" loads Node's resolver.
for (const name of ["node:cluster", "node:module", "node:net", "node:os"]) require(name);
parseArgs({ args: [] });
try {
  require.resolve("koffi");
} catch {
  // Only a daemon that runs needs it, and says so then.
}

type Load = (name: string) => unknown;

const saving = process.env.MANETD_SAVE_BYTECODE !== undefined;
const scripts = new Map<string, Script>();
const exported = new Map<string, unknown>();

const pathOf = (name: string): string => __dirname + name.slice(1);
const cacheOf = (name: string): string => pathOf(name.replace(/cjs$/, "cache"));

function bytecodeOf(name: string): Buffer | undefined {
  try {
    return readFileSync(cacheOf(name));
  } catch {
    return undefined;
  }
}

function compile(name: string): Script {
  const filename = pathOf(name);
  const script = new Script(readFileSync(filename, "utf8"), {
    filename,
    cachedData: bytecodeOf(name),
  });
  if (saving) scripts.set(name, script);
  return script;
}

function load(name: string): unknown {
  if (!name.startsWith("./")) return require(name);
  if (!exported.has(name)) exported.set(name, (compile(name).runInThisContext() as (load: Load) => unknown)(load));
  return exported.get(name);
}

/** Larger parts are libraries, of which little is ever called. */
const LARGEST_COMPILED_WHOLE = 50_000;

/** Or else each function is compiled at its first call, and a packet that waits for a route waits for that at every hop. */
function compileWhole(name: string): Script | undefined {
  const text = readFileSync(pathOf(name), "utf8");
  if (text.length > LARGEST_COMPILED_WHOLE) return undefined;
  setFlagsFromString("--no-lazy");
  // Under its own name, V8 would hand back the script that it has already.
  const script = new Script(text, { filename: name });
  // Bytecode is taken only by a V8 whose flags are those under which it was saved.
  setFlagsFromString("--lazy");
  return script;
}

/** At the end of a run, so that it holds the functions which were compiled on the way. */
function saveBytecode(): void {
  for (const file of readdirSync(__dirname).filter((name) => /^part-.*\.cjs$/.test(name))) {
    const name = `./${file}`;
    writeFileSync(cacheOf(name), (compileWhole(name) ?? scripts.get(name) ?? compile(name)).createCachedData());
  }
}

/** Asking V8 for its flags takes a process, so the build saves the answer, under the name of the V8 that gave it. */
function flags(): string {
  const path = `${__dirname}/flags-${process.versions.v8}.cache`;
  if (!saving && existsSync(path)) return readFileSync(path, "utf8");
  const supported = supportedFlags().join(" ");
  if (saving) writeFileSync(path, supported);
  return supported;
}

setFlagsFromString(flags());
if (saving) process.on("exit", saveBytecode);
load("./part-main.cjs");
