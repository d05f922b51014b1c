// Writing files safely, and reading the end of one.
import { randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  fstatSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";

// Files that appear whole or not at all. write-file-atomic and atomically take a short write for a whole one, and so
// put a truncated file in place when a disk fills up.

/** What a process that is killed in the middle of a write leaves. */
export const TEMPORARY_FILE = /^\.manetlab-[\da-f]{16}\.tmp$/;

/** The text, or a function that makes the file at the path which it is given. */
export type FileContent = string | ((temporary: string) => void);

export function temporaryBeside(path: string): string {
  return join(dirname(path), `.manetlab-${randomBytes(8).toString("hex")}.tmp`);
}

export function writeAtomically(path: string, content: FileContent): void {
  const temporary = temporaryBeside(path);
  try {
    if (typeof content === "string") writeFileSync(temporary, content, { flag: "wx" });
    else content(temporary);
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}

/** The same for every path and link that leads to a regular file. */
function identityOf(path: string): string | undefined {
  try {
    const status = statSync(path, { bigint: true });
    return status.isFile() ? `${status.dev} ${status.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** The first of `paths` that is one of the files `others`, under whatever name. */
export function findSameFile(paths: readonly string[], others: readonly string[]): string | undefined {
  const identities = new Set(others.flatMap((path) => identityOf(path) ?? []));
  return paths.find((path) => identities.has(identityOf(path) ?? ""));
}

const NEWLINE = 0x0a;

/** Leaves out a line that the limit has cut, unless there is no other. */
export function readTail(path: string, maxBytes: number): string {
  if (!existsSync(path)) return "";
  const file = openSync(path, "r");
  try {
    const { size } = fstatSync(file);
    // With the octet before, which tells whether the first line is whole.
    const buffer = Buffer.allocUnsafe(Math.min(size, maxBytes + 1));
    const tail = buffer.subarray(0, readSync(file, buffer, 0, buffer.length, size - buffer.length));
    if (size <= maxBytes) return tail.toString();
    return tail.toString("utf8", Math.max(0, tail.subarray(0, -1).indexOf(NEWLINE)) + 1);
  } finally {
    closeSync(file);
  }
}
