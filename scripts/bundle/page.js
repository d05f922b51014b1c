// The script and style of report.html, which carries the oracle itself.
import { build } from "esbuild";
import { licences, put, COMMON } from "./files.js";

export async function bundlePage() {
  const { outputFiles, metafile } = await build({
    ...COMMON,
    entryPoints: ["orchestrator/report/browser/main.ts", "orchestrator/report/browser/page.css"],
    inject: ["orchestrator/report/browser/buffer-shim.ts"],
    outdir: "dist/page",
    minify: true,
    target: "es2022",
  });
  // A browser hashes the script after it has changed CRLF to LF.
  const notice = `/*\n${licences(metafile).replaceAll("\r", "")}*/\n`;
  for (const { path, text } of outputFiles) put(path, path.endsWith(".js") ? text + notice : text);
}
