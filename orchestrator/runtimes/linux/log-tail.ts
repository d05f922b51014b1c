// The end of a daemon's log, which may be larger than any string can be.
import { closeSync, existsSync, fstatSync, openSync, readSync } from "node:fs";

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
