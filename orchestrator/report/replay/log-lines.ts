// A daemon's log on the run's own clock.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { PageData } from "../../engine/history/format.js";

export interface LogLine {
  /** From the launch. A line that has no time of its own has that of the line before. */
  at: Millis | undefined;
  /** Without its time. */
  text: string;
  isStamped: boolean;
}

const DAY: Millis = 86_400_000;

/** A daemon may log a little before the launch and after the end. */
const MARGIN: Millis = 600_000;

/** As manetd, BIRD, FRR and olsrd2 begin a line, or as manetd begins one in JSON. */
const WALL_TIME =
  /^(\{"time":")?\[?(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ])?(\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?\]?(?:",| *)/;
const VIRTUAL_TIME = /^(\{"time":")?(\d+\.\d{3})(?:",| +)/;

/** Simulated daemons count from the start of the simulation. */
const isVirtual = ({ launchedAt }: PageData["logClock"]): boolean => launchedAt < 1000 * DAY;

function wallTimeOf(
  match: RegExpExecArray,
  clock: PageData["logClock"],
  after: Millis,
  end: Millis,
): Millis | undefined {
  const [, , year = "1970", month = "01", day = "01", time, zone] = match;
  const written = Date.parse(`${year}-${month}-${day}T${time}${zone ?? "Z"}`);
  // Without a zone it is the machine's, or in a container UTC. Without a date it is the first such time that fits.
  const candidates = (zone ? [0] : [clock.zone, 0]).map((ahead) => {
    const at = written - ahead - clock.launchedAt;
    return match[2] ? at : at - DAY * Math.floor((at - after + MARGIN) / DAY);
  });
  return candidates.find((at) => at >= -MARGIN && at <= end + MARGIN);
}

export function logLinesOf(log: string, clock: PageData["logClock"], end: Millis): LogLine[] {
  let at: Millis | undefined;
  return (log ? log.trimEnd().split("\n") : []).map((line) => {
    const match = (isVirtual(clock) ? VIRTUAL_TIME : WALL_TIME).exec(line);
    const own =
      match &&
      (isVirtual(clock)
        ? Math.round(1000 * Number(match[2]) - clock.launchedAt)
        : wallTimeOf(match, clock, at ?? 0, end));
    if (typeof own !== "number") return { at, text: line, isStamped: false };
    at = own;
    return { at, text: (match![1] ? "{" : "") + line.slice(match![0].length), isStamped: true };
  });
}
