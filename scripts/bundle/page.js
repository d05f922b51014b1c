// The scripts and style of the pages. That of report.html carries the oracle itself.
import { join } from "node:path";
import { build } from "esbuild";
import { COMMON, licences, put, removeOthers, ROOT } from "./files.js";

const ENTRIES = { "report.js": "report.tsx", "comparison.js": "comparison.tsx", "page.css": "page.css" };

export async function bundlePage() {
  const outdir = join(ROOT, "dist/page");
  for (const [name, entry] of Object.entries(ENTRIES)) {
    const { outputFiles, metafile } = await build({
      ...COMMON,
      entryPoints: [`orchestrator/report/browser/${entry}`],
      inject: ["orchestrator/report/browser/buffer-shim.ts"],
      outfile: join(outdir, name),
      minify: true,
      target: "es2022",
    });
    // A browser hashes the script after it has changed CRLF to LF.
    const notice = name.endsWith(".js") ? `/*\n${licences(metafile).replaceAll("\r", "")}*/\n` : "";
    put(outputFiles[0].path, outputFiles[0].text + notice);
  }
  removeOthers(outdir, (name) => name in ENTRIES || /\.\d+$/.test(name));
}
