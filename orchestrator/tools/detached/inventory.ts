// The labs in this user's home, from their records.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../../daemon/input/errors.js";
import { suggestion } from "../../../daemon/input/suggest.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import {
  entriesOf,
  LAB_ID,
  LAB_RECORD,
  LAB_RECORD_VERSION,
  labHome,
  type LabRecord,
  ownerState,
} from "../../machine/lab-directory.js";
import { holdsName } from "./lab-names.js";

/** A directory is made first, and its record at once after. */
const RECORD_GRACE: Millis = 10_000;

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
  const record = JSON.parse(readFileSync(join(directory, LAB_RECORD), "utf8")) as LabRecord | null;
  const valid =
    record?.version === LAB_RECORD_VERSION &&
    typeof record.nodes === "number" &&
    [
      record.name,
      record.owner,
      record.runtime,
      record.startedAt,
      record.dockerHost ?? "",
      record.cluster ? record.job : "",
    ].every((field) => typeof field === "string");
  if (!valid) throw new Error(`${LAB_RECORD} is not a record of version ${LAB_RECORD_VERSION}`);
  return record;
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
