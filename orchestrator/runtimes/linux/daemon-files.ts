// What results keep of a node's daemons.
import { join } from "node:path";
import { readTail } from "../../machine/files.js";
import type { Launch, PreparedRouter } from "../../routers/driver.js";

/** A whole log may be larger than any string can be. */
const LOG_BYTES = 64 << 20;

export function logIn(directory: string): string {
  return join(directory, "log");
}

export function readLog(path: string): string {
  return readTail(path, LOG_BYTES);
}

export function noteConfigs(configs: Map<string, string>, { configFiles }: PreparedRouter, launch: Launch): void {
  const files = { ...launch.files, ...launch.placedFiles };
  for (const name of configFiles) configs.set(name, files[name]!);
}
