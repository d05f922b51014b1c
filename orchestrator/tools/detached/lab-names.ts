// The names of detached labs, and the files that say which lab has which.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../daemon/input/errors.js";
import { labHome } from "../../machine/lab-directory.js";

const CLAIM_VERSION = 1;
export const SUFFIX = ".lab-name";
const LONGEST_NAME = 60;
const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u;

export const claimPath = (name: string): string => join(labHome(), name + SUFFIX);
export const claimOf = (owner: string): string => JSON.stringify({ version: CLAIM_VERSION, owner });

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

export function holdsName(owner: string, name: string): boolean {
  try {
    return isLabName(name) && readFileSync(claimPath(name), "utf8") === claimOf(owner);
  } catch {
    return false;
  }
}
