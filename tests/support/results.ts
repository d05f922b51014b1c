import { readFileSync } from "node:fs";
import { join } from "node:path";

export function resultText(directory) {
  return readFileSync(join(directory, "result.json"), "utf8");
}

export function readResult(directory) {
  return JSON.parse(resultText(directory));
}
