import { readFileSync } from "node:fs";

/** The text of a small file in another tool's format. */
export const fixture = (name) => readFileSync(new URL(`../../fixtures/import/${name}`, import.meta.url), "utf8");
