// manetd and manetctl. manetd.cjs is daemon/cli/launcher.ts, which runs daemon.cjs from saved bytecode. In that bundle,
// a module behind an `import()` is initialised only when it is asked for.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";
import { FOR_NODE, licences, put, removeOthers, ROOT } from "./files.js";

const outdir = join(ROOT, "dist/bin");

const CACHES = ["daemon.cache", `flags-${process.versions.v8}.cache`];

export async function bundleDaemon() {
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const common = {
    ...FOR_NODE,
    outdir,
    format: "cjs",
    outExtension: { ".js": ".cjs" },
    external: ["koffi"],
    define: { PACKAGE_VERSION: JSON.stringify(version) },
    // The package gives Node its CommonJS build, from which nothing unused can be dropped.
    alias: { yaml: "./node_modules/yaml/browser/index.js" },
  };
  const [programs, daemon] = await Promise.all([
    build({
      ...common,
      entryPoints: { manetd: "daemon/cli/launcher.ts", manetctl: "daemon/cli/manetctl.ts" },
      banner: { js: "#!/usr/bin/env node" },
    }),
    build({
      ...common,
      entryPoints: { daemon: "daemon/cli/manetd.ts" },
      // The launcher could wrap it, but only by making a second copy of the text.
      banner: { js: "(function (require) {" },
      footer: { js: "})" },
      // V8 keeps the text of a script in memory. Names stay, for the sake of stack traces.
      minifyWhitespace: true,
      minifySyntax: true,
      legalComments: "none",
      lineLimit: 400,
    }),
  ]);
  const changed = [
    ...programs.outputFiles.map(({ path, text }) => put(path, text, 0o755)),
    ...daemon.outputFiles.map(({ path, text }) => put(path, text)),
  ];
  // Bytecode differs from one saving to the next, and the node image is known by its content: keep it while it is good.
  const cached = !changed.includes(true) && CACHES.every((name) => existsSync(join(outdir, name)));
  const built = [...programs.outputFiles, ...daemon.outputFiles].map(({ path }) => basename(path));
  removeOthers(outdir, (name) => ["LICENCES", ...built, ...(cached ? CACHES : [])].includes(name));
  put(join(outdir, "LICENCES"), licences({ inputs: { ...daemon.metafile.inputs, ...programs.metafile.inputs } }));
  if (!cached) saveBytecode();
}

/** Checking the example config compiles the YAML parser and the schemas, which every start runs. */
function saveBytecode() {
  const words = ["--check", "--config", join(ROOT, "packaging/manetd.yaml")];
  execFileSync(process.execPath, [join(outdir, "manetd.cjs"), ...words], { env: { MANETD_SAVE_BYTECODE: "1" } });
}
