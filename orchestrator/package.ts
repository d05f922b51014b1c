import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** By the package's own name, since this file runs as source, compiled, and as part of a bundle. */
const MANIFEST = fileURLToPath(import.meta.resolve("manetlab/package.json"));

export const PACKAGE_ROOT = dirname(MANIFEST);

/** One of those that scripts/bundle/lab.js builds. */
export function labProgram(name: string): string {
  return join(PACKAGE_ROOT, "dist/lab", `${name}.js`);
}

/** Where the node image holds the daemon; docker/Dockerfile agrees. */
export const CONTAINER_PACKAGE_ROOT = "/opt/manetlab";

export const CONTAINER_PROGRAMS = "/usr/local/bin";

export const { version: VERSION } = JSON.parse(readFileSync(MANIFEST, "utf8")) as { version: string };
