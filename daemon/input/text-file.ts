import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js";
import { codeOf, InputError, messageOf } from "./errors.js";

export const MAXIMUM_BYTES = 16 * 1024 * 1024;

const REASONS: Record<string, string> = {
  ENOENT: "no such file",
  EISDIR: "is a directory, not a file",
  EACCES: "permission denied",
};

const NUL_CHARACTER = "it has a NUL byte, as in UTF-16 without a byte-order mark, or in a binary file";
const INVALID_BYTES = "it is in another encoding, such as Windows-1252, or is damaged";

/** For a user's file that cannot be opened, read or written. */
export function fileError(path: string, error: unknown): InputError {
  return new InputError(`${path}: ${REASONS[codeOf(error) ?? ""] ?? messageOf(error)}`);
}

/** Reads a user's file as UTF-8, or as UTF-16 if a byte-order mark says so. Line ends become "\n". */
export function readTextFile(path: string): string {
  return decodeText(path, readBounded(path));
}

/** By path. */
export type FileCopies = Map<string, Buffer>;

let noted: FileCopies | undefined;
let supplied: FileCopies | undefined;

/** Also gives every file that the work read, so that another machine can do the same work. */
export function notingFiles<T>(work: () => T): [T, FileCopies] {
  try {
    noted = new Map();
    return [work(), noted];
  } finally {
    noted = undefined;
  }
}

/** From now on, these are read in place of what the disk has at their paths. */
export function supplyFiles(copies: FileCopies | undefined): void {
  supplied = copies;
}

export function readBounded(path: string): Buffer {
  const bytes = supplied?.get(path) ?? readInPieces(path);
  noted?.set(path, bytes);
  return bytes;
}

/** A pipe or a device has no size to check first. */
function readInPieces(path: string): Buffer {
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

export function decodeText(path: string, bytes: Buffer): string {
  const text = legacyHookDecode(bytes).replace(/\r\n?/g, "\n");
  // U+FFFD marks what could not be decoded, but a sound file may hold one that some other program left.
  const damage = text.search(isUtf8(bytes) ? /\0/ : /[\0\ufffd]/);
  if (damage < 0) return text;
  const cause = text[damage] === "\0" ? NUL_CHARACTER : INVALID_BYTES;
  throw new InputError(`${path}:${positionIn(text, damage)}: not UTF-8 text: ${cause}; save the file as UTF-8`);
}

/** As "line:column". */
export function positionIn(text: string, offset: number): string {
  const lines = text.slice(0, offset).split("\n");
  return `${lines.length}:${lines.at(-1)!.length + 1}`;
}
