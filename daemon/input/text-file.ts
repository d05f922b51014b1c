import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { codeOf, InputError, messageOf } from "./errors.js";

export const MAXIMUM_BYTES = 16 * 1024 * 1024;

const REASONS: Record<string, string> = {
  ENOENT: "no such file",
  EISDIR: "is a directory, not a file",
  EACCES: "permission denied",
};

/** For a user's file that cannot be opened, read or written. */
export function fileError(path: string, error: unknown): InputError {
  return new InputError(`${path}: ${REASONS[codeOf(error) ?? ""] ?? messageOf(error)}`);
}

/** Reads a user's file as UTF-8, or as UTF-16 where it is that. Line ends become "\n". */
export function readTextFile(path: string): string {
  return decodeText(path, readBounded(path));
}

/** Reads in pieces, because a pipe or a device has no size to check first. */
export function readBounded(path: string): Buffer {
  const pieces: Buffer[] = [];
  const scratch = Buffer.allocUnsafe(65536);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    for (let total = 0; total <= MAXIMUM_BYTES;) {
      const length = readSync(descriptor, scratch);
      if (length === 0) return Buffer.concat(pieces);
      pieces.push(Buffer.from(scratch.subarray(0, length)));
      total += length;
    }
  } catch (error) {
    throw fileError(path, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  throw new InputError(`${path}: larger than the limit of ${MAXIMUM_BYTES / 1024 / 1024} MiB`);
}

/** The first octets tell the encoding, with or without a byte-order mark (YAML 1.2 §5.2). */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return (first === 0xff && second === 0xfe) || (first !== 0 && second === 0) ? "utf-16le" : "utf-8";
}

export function decodeText(path: string, bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
  // U+FFFD marks what could not be decoded, but a sound file may hold one that some other program left.
  const damage = text.search(encoding === "utf-8" && isUtf8(bytes) ? /\0/ : /[\0\ufffd]/);
  if (damage < 0) return text;
  const lines = text.slice(0, damage).split("\n");
  const position = `${lines.length}:${lines.at(-1)!.length + 1}`;
  throw new InputError(`${path}:${position}: not ${encoding.toUpperCase()} text; save the file as UTF-8`);
}
