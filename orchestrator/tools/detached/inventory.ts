// The labs in this user's home, from their records.
import { closeSync, ftruncateSync, openSync, readFileSync, rmSync, statSync, writeSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { InputError, messageOf } from "../../../daemon/input/errors.js";
import { suggestion } from "../../../daemon/input/suggest.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lockExclusively } from "../../machine/file-lock.js";
import {
  entriesOf,
  LAB_ID,
  LAB_RECORD,
  LAB_RECORD_VERSION,
  labHome,
  type LabRecord,
  ownerMark,
  ownerState,
} from "../../machine/lab-directory.js";

/** A directory is made first, and its record at once after. */
const RECORD_GRACE: Millis = 10_000;

const recordSchema = z.object({
  version: z.literal(LAB_RECORD_VERSION),
  name: z.string(),
  owner: z.string(),
  runtime: z.string(),
  nodes: z.number(),
  startedAt: z.string(),
  dockerHost: z.string().optional(),
});

interface Place {
  id: string;
  path: string;
}

export interface RecordedLab extends Place {
  record: LabRecord;
  owner: ReturnType<typeof ownerState>;
  /** Made by `up`, and not by `run` or the library. */
  detached: boolean;
}

export interface UnreadableLab extends Place {
  problem: string;
  /** Its maker died before it wrote anything, so there is nothing in it to lose. */
  empty: boolean;
}

export interface Inventory {
  labs: RecordedLab[];
  unreadable: UnreadableLab[];
}

export function takeInventory(): Inventory {
  const home = labHome();
  const inventory: Inventory = { labs: [], unreadable: [] };
  for (const id of entriesOf(home).filter((entry) => LAB_ID.test(entry))) {
    const path = join(home, id);
    try {
      const record = readRecord(path);
      const detached = holdsName(record.owner, record.name);
      inventory.labs.push({ id, path, record, owner: ownerState(record.owner), detached });
    } catch (error) {
      const found = statSync(path, { throwIfNoEntry: false });
      if (!found) continue;
      const empty = found.isDirectory() && holdsNothing(path);
      if (!empty || Date.now() - found.mtimeMs > RECORD_GRACE)
        inventory.unreadable.push({ id, path, problem: messageOf(error), empty });
    }
  }
  inventory.labs.sort((a, b) => a.record.startedAt.localeCompare(b.record.startedAt));
  return inventory;
}

function readRecord(directory: string): LabRecord {
  const { data } = recordSchema.safeParse(JSON.parse(readFileSync(join(directory, LAB_RECORD), "utf8")));
  if (!data) throw new Error(`${LAB_RECORD} is not a record of version ${LAB_RECORD_VERSION}`);
  return data;
}

function holdsNothing(directory: string): boolean {
  return entriesOf(directory).every(
    (name) => name === LAB_RECORD && !statSync(join(directory, name), { throwIfNoEntry: false })?.size,
  );
}

/** One at least. Many runs may share a name, so one that is going on answers only to its id. */
export function labsCalled(name: string): RecordedLab[] {
  const { labs } = takeInventory();
  const named = labs.filter(({ id, record }) => id === name || record.name === name);
  const found = named.filter(({ id, detached, owner }) => id === name || detached || owner.state === "dead");
  if (found.length > 0) return found;
  if (named[0]) throw new InputError(`"${name}" is a run, and not a lab made by "up"; its id is ${named[0].id}`);
  const names = labs.map(({ record }) => record.name);
  throw new InputError(`no lab ${JSON.stringify(name)}${suggestion(name, names)}; "manetlab ls" lists them`);
}

export function detachedLab(name: string): RecordedLab {
  const found = labsCalled(name);
  const lab = found.find(({ detached, owner }) => detached && owner.state !== "dead");
  if (lab) return lab;
  throw new InputError(
    found.some(({ owner }) => owner.state === "dead")
      ? `the lab "${name}" is dead; "manetlab clean" removes what it left`
      : `"${name}" is a run, and not a lab made by "up"`,
  );
}

// A detached lab holds its name by a lock on a file, so that of two which race only one gets it, and so that the
// kernel frees the name however the lab ends.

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

function holdsName(owner: string, name: string): boolean {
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
