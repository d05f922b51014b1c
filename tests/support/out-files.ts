// Reading what a run left under `--out`.
import { lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export const readText = (...path) => readFileSync(join(...path), "utf8");
export const readJson = (...path) => JSON.parse(readText(...path));

export function filesUnder(directory) {
  return readdirSync(directory, { recursive: true })
    .filter((name) => !lstatSync(join(directory, name)).isDirectory())
    .sort();
}

/** Asserts that every form of the verdict says that there is none, and why. */
export function isInconclusive(t, out, reason) {
  t.match(readJson(out, "result.json"), { passed: false, inconclusive: true, failure: reason });
  t.match(readText(out, "junit.xml"), /<testsuites [^>]* failures="0" errors="[1-9][^]*<error /);
  t.match(readText(out, "report.html"), ">INCONCLUSIVE</span>");
}
