// Which files were saved together, and when.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { LIMITS } from "../scenario/limits.js";
import type { ImportOptions } from "./reading/options.js";
import { fail } from "./reading/survey.js";
import type { Recognized } from "./recognize.js";

/** The network at one time. */
export interface Dump {
  files: Recognized[];
  /** Since the first. */
  at: Millis;
}

/** Those that lie directly in a directory, or else the file itself. */
export function filesAt(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  const paths = readdirSync(path, { withFileTypes: true })
    .filter((entry) => !entry.isDirectory() && !entry.name.startsWith("."))
    .map(({ name }) => join(path, name));
  return paths.length > 0 ? paths.sort() : fail(path, "has no files");
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?$/i;

/** As seconds since 1970 it would lie in the year 5138, so a larger number counts milliseconds. */
const MAX_EPOCH_SECONDS = 1e11;

/** Maps write ISO 8601, and olsrd seconds since 1970. A time with no zone is UTC, to be the same on every machine. */
export function timestampOf({ json }: Recognized): Millis | undefined {
  const text = json.get("timestamp", "systemTime").text() ?? json.get("meta").get("timestamp").text() ?? "";
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * (Number(text) < MAX_EPOCH_SECONDS ? 1000 : 1);
  const [, day, time, zone = "Z"] = ISO_TIME.exec(text) ?? [];
  return Date.parse(`${day}T${time}${zone}`) || undefined;
}

/** `groups` has the files of each argument. Without a timeline, no dump needs a time. */
export function dumpsOf(groups: Recognized[][], { timeline, worst, every }: ImportOptions): Dump[] {
  if (!timeline && !worst) return [{ files: groups.flat(), at: 0 }];
  const times = groups.map((files) => files.map(timestampOf).find((time) => time !== undefined));
  const undated = groups[times.indexOf(undefined)]?.[0];
  if (undated && timeline && every === undefined)
    fail(undated.path, "has no timestamp; give the time between the dumps, as in --every 5min");
  const byTime = new Map<number, Recognized[][]>();
  for (const [index, files] of groups.entries()) entryOf(byTime, undated ? index : times[index]!, () => []).push(files);
  const sorted = [...byTime].sort(([a], [b]) => a - b);
  const dumps = sorted.map(([time, together], index) => ({
    files: together.flat(),
    at: every === undefined ? time - sorted[0]![0] : index * every,
  }));
  const { files, at } = dumps.at(-1)!;
  if (dumps.length === 1) fail(files[0]!.path, `--${timeline ? "timeline" : "worst"} needs dumps from several times`);
  if (timeline && at > LIMITS.duration)
    fail(files[0]!.path, "would come more than a week after the first dump; bring them closer with --every");
  return dumps;
}
