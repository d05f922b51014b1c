// The command line, and the programs that a lab starts beside itself.
import { basename, join } from "node:path";
import { build } from "esbuild";
import { FOR_NODE, licences, put, removeOthers, ROOT } from "./files.js";

const PROGRAMS = {
  manetlab: "orchestrator/cli/main.ts",
  worker: "orchestrator/cli/worker.ts",
  supervisor: "orchestrator/tools/detached/supervisor.ts",
  agent: "orchestrator/cli/agent.ts",
  trial: "orchestrator/tools/doctor/trial.ts",
  mounts: "orchestrator/machine/mount-helper.ts",
  capture: "orchestrator/runtimes/linux/capture/main.ts",
  flow: "orchestrator/runtimes/linux/traffic/main.ts",
  "delay-line": "orchestrator/runtimes/linux/hub/delay-line/main.ts",
};

/** For the libraries that are CommonJS. */
const REQUIRE = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);';

export async function bundleLab() {
  const outdir = join(ROOT, "dist/lab");
  const { outputFiles, metafile } = await build({
    ...FOR_NODE,
    entryPoints: PROGRAMS,
    outdir,
    format: "esm",
    splitting: true,
    external: ["koffi", "dockerode", "@kubernetes/client-node", "msgpackr-extract"],
    banner: { js: REQUIRE },
  });
  for (const { path, text } of outputFiles) put(path, text, 0o755);
  removeOthers(outdir, (name) => name === "LICENCES" || outputFiles.some(({ path }) => basename(path) === name));
  put(join(outdir, "LICENCES"), licences(metafile));
}
