// The labs in this user's home, from their records.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { InputError, messageOf } from "../../../daemon/input/errors.js";
import { suggestion } from "../../../daemon/input/suggest.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { entriesOf, LAB_ID, LAB_RECORD, LAB_RECORD_VERSION, type LabRecord } from "../../machine/lab-directory.js";
import { labHome } from "../../machine/lab-home.js";
import { ownerState } from "../../machine/owner.js";
import { holdsName } from "./names.js";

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
  standing: boolean;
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
      const standing = holdsName(record.owner, record.name);
      inventory.labs.push({ id, path, record, owner: ownerState(record.owner), standing });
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
  const found = named.filter(({ id, standing, owner }) => id === name || standing || owner.state === "dead");
  if (found.length > 0) return found;
  if (named[0]) throw new InputError(`"${name}" is a run, and not a lab made by "up"; its id is ${named[0].id}`);
  const names = labs.map(({ record }) => record.name);
  throw new InputError(`no lab ${JSON.stringify(name)}${suggestion(name, names)}; "manetlab ls" lists them`);
}

export function detachedLab(name: string): RecordedLab {
  const found = labsCalled(name);
  const lab = found.find(({ standing, owner }) => standing && owner.state !== "dead");
  if (lab) return lab;
  throw new InputError(
    found.some(({ owner }) => owner.state === "dead")
      ? `the lab "${name}" is dead; "manetlab clean" removes what it left`
      : `"${name}" is a run, and not a lab made by "up"`,
  );
}
