// manetd and manetctl. The daemon is cut into parts at each `import()`, so that what is switched off is never read.
// Each part is a function that daemon/cli/launcher.ts runs from saved bytecode, which Node 20 cannot do for a module.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, transform } from "esbuild";
import { FOR_NODE, licences, put, removeOthers, ROOT } from "./files.js";

const outdir = join(ROOT, "dist/bin");

const cacheOf = (path) => path.replace(/cjs$/, "cache");

export async function bundleDaemon() {
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const define = { PACKAGE_VERSION: JSON.stringify(version) };
  const common = { ...FOR_NODE, outdir, outExtension: { ".js": ".cjs" }, external: ["koffi"], define };
  const [programs, parts] = await Promise.all([
    build({
      ...common,
      entryPoints: { manetd: "daemon/cli/launcher.ts", manetctl: "daemon/cli/manetctl.ts" },
      format: "cjs",
      banner: { js: "#!/usr/bin/env node" },
    }),
    build({
      ...common,
      entryPoints: { "part-main": "daemon/cli/manetd.ts" },
      chunkNames: "part-[name]-[hash]",
      format: "esm",
      splitting: true,
    }),
  ]);
  const relaunched = programs.outputFiles.filter(({ path, text }) => put(path, text, 0o755));
  const scripts = await Promise.all(parts.outputFiles.map(async ({ path, text }) => [path, await asScript(text)]));
  // Bytecode differs from one saving to the next, and the node image is known by its content: keep it while it is good.
  const stale = [...relaunched, ...scripts.filter(([path, text]) => put(path, text) || !existsSync(cacheOf(path)))];
  const wanted = [...programs.outputFiles, ...parts.outputFiles].flatMap(({ path }) =>
    stale.length > 0 ? [path] : [path, cacheOf(path)],
  );
  const kept = ["LICENCES", `flags-${process.versions.v8}.cache`];
  removeOthers(outdir, (name) => kept.includes(name) || wanted.some((path) => basename(path) === name));
  put(join(outdir, "LICENCES"), licences({ inputs: { ...parts.metafile.inputs, ...programs.metafile.inputs } }));
  if (stale.length === 0) return;
  // With a name that only the schemas take, so that what they run is compiled too.
  execFileSync(process.execPath, [join(outdir, "manetd.cjs"), "--check", "eth+"], {
    env: { MANETD_SAVE_BYTECODE: "1" },
  });
}

/**
 * esbuild's own CommonJS would put a getter in the way of every call between parts. Plain bindings do as well, since
 * parts have no cycles and nothing assigns to an export.
 */
async function asScript(module) {
  const bindings = (names) => names.replace(/([\w$]+) as ([\w$]+)/g, "$1: $2");
  const body = module
    .replace(
      /^import \{([^}]*)\} from ("[^"]+");$/gm,
      (_, names, from) => `var {${bindings(names)}} = require(${from});`,
    )
    .replace(/^import (?:\* as )?([\w$]+) from ("[^"]+");$/gm, "var $1 = require($2);")
    .replace(/^import ("[^"]+");$/gm, "require($1);")
    .replace(/^export \{([^}]*)\};$/gm, (_, names) => `return {${names.replace(/([\w$]+) as ([\w$]+)/g, "$2: $1")}};`)
    .replace(/^export default (.*);$/gm, "return { default: $1 };")
    .replace(/\bimport\(("[^"]+")\)/g, "Promise.resolve($1).then(require)");
  // V8 keeps the text of a script in memory. Names stay, for the sake of stack traces.
  const { code } = await transform(`(function (require) {"use strict";\n${body}\n})`, {
    minifyWhitespace: true,
    legalComments: "none",
    lineLimit: 400,
  });
  return code;
}
