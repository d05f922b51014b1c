// Files that appear whole or not at all. write-file-atomic and atomically take a short write for a whole one, and so
// put a truncated file in place when a disk fills up.
import { randomBytes } from "node:crypto";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** What a process that is killed in the middle of a write leaves. */
export const TEMPORARY_FILE = /^\.manetlab-[\da-f]{16}\.tmp$/;

/** The text, or a function that makes the file at the path which it is given. */
export type FileContent = string | ((temporary: string) => void);

export function writeAtomically(path: string, content: FileContent): void {
  const temporary = join(dirname(path), `.manetlab-${randomBytes(8).toString("hex")}.tmp`);
  try {
    if (typeof content === "string") writeFileSync(temporary, content, { flag: "wx" });
    else content(temporary);
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}
