import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const COMMON = { absWorkingDir: ROOT, bundle: true, metafile: true, write: false };

export const FOR_NODE = { ...COMMON, platform: "node", target: "node20" };

/** By renaming, so that a lab that is running never starts half a file. Returns whether the file changed. */
export function put(path, text, mode = 0o644) {
  if (existsSync(path) && readFileSync(path, "utf8") === text) return false;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text, { mode });
  renameSync(`${path}.${process.pid}`, path);
  return true;
}

/** Parts are named for their content, so those of earlier builds would pile up. */
export function removeOthers(directory, keep) {
  for (const name of readdirSync(directory)) if (!keep(name)) rmSync(join(directory, name), { force: true });
}

/** A bundle is a copy of the libraries in it, so it carries their licences. */
export function licences({ inputs }) {
  const folders = Object.keys(inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  return [...new Set(folders)]
    .map((folder) => {
      const read = (name) => readFileSync(join(ROOT, folder, name), "utf8");
      const { name, license } = JSON.parse(read("package.json"));
      const file = readdirSync(join(ROOT, folder)).find((candidate) => /^licen[cs]e/i.test(candidate));
      return `${name}\n\n${file ? read(file) : `${license}\n`}`;
    })
    .join("\n");
}
