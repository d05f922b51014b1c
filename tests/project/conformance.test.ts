import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import t from "tap";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Where the page's introduction says that its short paths start, and the suffixes that it leaves out. */
const CODE = { folders: ["daemon/protocols", "daemon"], suffixes: [".ts"] };
const TESTS = { folders: ["tests/unit/protocols", "tests/unit", "tests"], suffixes: [".test.js", ".js", ".yaml"] };
const EITHER = { folders: [...CODE.folders, ...TESTS.folders], suffixes: [...CODE.suffixes, ...TESTS.suffixes] };

const quoted = (text) => [...text.matchAll(/`([^`]+)`/g)].map(([, words]) => words);
const cellsOf = (row) => row.split(/\s*\|\s*/).slice(1, -1);

function exists(path, { folders, suffixes }) {
  const spellings = [path, path.replace(/^simulated\//, "simulated/protocols/")];
  const starts = ["", ...folders].flatMap((folder) => spellings.map((spelling) => join(ROOT, folder, spelling)));
  return starts.some((start) => (path.endsWith("/") ? [""] : suffixes).some((suffix) => existsSync(start + suffix)));
}

function missingInRow(row, code) {
  const missing = quoted(row.Code).filter((path) => !exists(path, code));
  missing.push(...quoted(row.Tests ?? "").filter((path) => !exists(path, TESTS)));
  const noTwin = row.Tests?.startsWith("The same") && !quoted(row.Code).some((path) => exists(path, TESTS));
  return noTwin ? [...missing, `a test named for ${row.Code}`] : missing;
}

/** In a table's Code and Tests columns all that is quoted is a path. Elsewhere, a path is what has a slash. */
function missingInSection(section) {
  const folder = /Code is in `([^`]+)`/.exec(section)?.[1];
  const code = folder ? { ...CODE, folders: [...CODE.folders, ...CODE.folders.map((top) => join(top, folder))] } : CODE;
  let heads = [];
  return section.split("\n").flatMap((line) => {
    const cells = cellsOf(line);
    if (cells.includes("Code") || !line.startsWith("|")) heads = cells;
    if (heads.includes("Code") && line.startsWith("| "))
      return missingInRow(Object.fromEntries(heads.map((head, column) => [head, cells[column]])), code);
    return quoted(line).filter((words) => /^[a-z][\w-]*\/[\w/-]*$/.test(words) && !exists(words, EITHER));
  });
}

const missingIn = (page) => page.split(/^## /m).flatMap(missingInSection);

t.test("every path that docs/conformance.md names exists", async (t) => {
  t.same(missingIn(readFileSync(join(ROOT, "docs/conformance.md"), "utf8")), []);
});

t.test("a path that has moved is noticed, in a table or in the text", async (t) => {
  const page = "Code is in `nhdp/`. See `nhdp/a`.\n\n| Code | Tests |\n| `tuples`, `b` | The same, `nhdp/c` |";
  t.same(missingIn(page), ["nhdp/a", "b", "nhdp/c", "a test named for `tuples`, `b`"]);
});
