// The one file that a command such as `import -o` writes.
import {
  chmodSync,
  chownSync,
  lstatSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { Option } from "commander";
import { codeOf, InputError, isStorageFailure, writeFailure } from "../../daemon/input/errors.js";
import { fileError } from "../../daemon/input/text-file.js";
import { findSameFile, writeAtomically } from "../machine/files.js";
import { outerUserId } from "../machine/user-namespace.js";

const STANDARD_OUTPUT = ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"];

/** Whoever opened the descriptor has chosen what becomes of the file behind it. */
const DESCRIPTOR = /^\/(dev\/stderr|(dev|proc\/self)\/fd\/\d+)$/;

export const forceOption = (): Option => new Option("--force", "replace the output file if it exists");

export function isStandardOutput(path: string | undefined): path is undefined | "-" {
  return path === undefined || STANDARD_OUTPUT.includes(path);
}

/** Not a pipe, a device or an empty file, which have nothing to lose. */
export function holdsData(path: string): boolean {
  const found = statSync(path, { throwIfNoEntry: false });
  return found !== undefined && found.isFile() && found.size > 0 && !DESCRIPTOR.test(path);
}

export function notOverwritten(path: string): InputError {
  return new InputError(`${path}: exists, and is not overwritten; give another name, or add --force`);
}

/** Writes to the standard output if there is no path. Even `force` does not write over one of the `inputs`. */
export function writeOutput(
  path: string | undefined,
  text: string | Buffer,
  inputs: readonly string[],
  force = false,
): void {
  if (isStandardOutput(path)) return void process.stdout.write(text);
  if (findSameFile([path], inputs))
    throw new InputError(`${path}: is an input, and is not overwritten; give -o another name`);
  try {
    const found = statSync(path, { throwIfNoEntry: false });
    if (found && (!found.isFile() || DESCRIPTOR.test(path))) return writeFileSync(path, text, { flag: "a" });
    if (found?.size === Buffer.byteLength(text) && readFileSync(path).equals(Buffer.from(text))) return;
    if (holdsData(path) && !force) throw notOverwritten(path);
    writeAtomically(linkTarget(path), (temporary) =>
      found ? writeLike(found, temporary, text) : writeFileSync(temporary, text, { flag: "wx" }),
    );
  } catch (error) {
    if (error instanceof InputError) throw error;
    if (isStorageFailure(error)) throw writeFailure(path, error);
    throw codeOf(error) === "ENOENT" ? new InputError(`${path}: its directory does not exist`) : fileError(path, error);
  }
}

/** A symbolic link stays one, even if what it names does not exist yet. */
function linkTarget(path: string): string {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  return linkTarget(resolve(realpathSync(dirname(path)), readlinkSync(path)));
}

/** A file that is replaced keeps its permissions, and under sudo its owner. */
function writeLike({ mode, uid, gid }: Stats, path: string, text: string | Buffer): void {
  writeFileSync(path, text, { flag: "wx", mode });
  if (outerUserId() === 0) chownSync(path, uid, gid);
  chmodSync(path, mode);
}
