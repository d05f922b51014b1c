// A detached lab holds its name by a lock on a file, so that of two which race only one gets it, and so that the
// kernel frees the name however the lab ends.
import { closeSync, ftruncateSync, openSync, readFileSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../daemon/input/errors.js";
import { lockExclusively } from "../../machine/file-lock.js";
import { entriesOf } from "../../machine/lab-directory.js";
import { labHome } from "../../machine/lab-home.js";
import { ownerMark } from "../../machine/owner.js";

const CLAIM_VERSION = 1;
const SUFFIX = ".lab-name";
const LONGEST_NAME = 60;
const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u;

const claimPath = (name: string): string => join(labHome(), name + SUFFIX);
const claimOf = (owner: string): string => JSON.stringify({ version: CLAIM_VERSION, owner });

function isLabName(name: string): boolean {
  return NAME.test(name) && name.length <= LONGEST_NAME;
}

export function checkLabName(name: string): void {
  if (isLabName(name)) return;
  throw new InputError(
    `${JSON.stringify(name.slice(0, 80))} is not a lab's name: that has up to ${LONGEST_NAME} letters, digits and "_", with "." or "-" after the first`,
  );
}

/** A scenario's name may be any text. */
export function labNameFrom(text: string): string {
  const words = text.slice(0, LONGEST_NAME).replace(/[^\p{L}\p{M}\p{N}_.-]+/gu, "-");
  return words.replace(/^[\p{M}.-]+|-+$/gu, "") || "lab";
}

/** Gives the open file, or nothing if another process has it locked. */
function lock(path: string): number | undefined {
  return lockExclusively(path, () => openSync(path, "a", 0o600));
}

function release(path: string, descriptor: number): void {
  rmSync(path, { force: true });
  closeSync(descriptor);
}

/** Gives the function that frees the name again. */
export function claimName(name: string): () => void {
  const path = claimPath(name);
  const descriptor = lock(path);
  if (descriptor === undefined)
    throw new InputError(`a lab named "${name}" is up already; give another --name, or run "manetlab down ${name}"`);
  ftruncateSync(descriptor);
  writeSync(descriptor, claimOf(ownerMark()));
  return () => release(path, descriptor);
}

export function holdsName(owner: string, name: string): boolean {
  try {
    return isLabName(name) && readFileSync(claimPath(name), "utf8") === claimOf(owner);
  } catch {
    return false;
  }
}

export function removeAbandonedNames(): void {
  for (const file of entriesOf(labHome()).filter((entry) => entry.endsWith(SUFFIX))) {
    const path = join(labHome(), file);
    const descriptor = lock(path);
    if (descriptor !== undefined) release(path, descriptor);
  }
}
