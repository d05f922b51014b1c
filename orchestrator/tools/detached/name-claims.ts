// A detached lab holds its name by a lock on a file, so that of two which race only one gets it, and so that the
// kernel frees the name however the lab ends.
import { closeSync, ftruncateSync, openSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../daemon/input/errors.js";
import { lockExclusively } from "../../machine/file-lock.js";
import { entriesOf, labHome, ownerMark } from "../../machine/lab-directory.js";
import { claimOf, claimPath, SUFFIX } from "./lab-names.js";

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

export function removeAbandonedNames(): void {
  for (const file of entriesOf(labHome()).filter((entry) => entry.endsWith(SUFFIX))) {
    const path = join(labHome(), file);
    const descriptor = lock(path);
    if (descriptor !== undefined) release(path, descriptor);
  }
}
