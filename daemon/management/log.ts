// Levels, formats and the rate limit of the log, for the daemon and the simulator alike.
import { RateLimiter } from "../protocols/common/rate-limiter.js";
import { type Clock, type Log, LOG_LEVELS, type LogLevel, type Row } from "../protocols/host/context.js";
import type { LogSettings } from "../router/config-schema.js";
import type { Millis } from "../wire/time-value.js";

const WINDOW: Millis = 10_000;

/** A level may have as many lines in all as this many kinds could. */
const KINDS_PER_LEVEL = 10;

export interface LogOptions {
  clock: Clock;
  settings(): LogSettings;
  write: Log;
  suppressed(): void;
}

/** Lines are of one kind if they differ only in numbers and addresses. */
function kindOf(message: string): string {
  return message.slice(0, 120).replace(/\S*\d\S*/g, "#");
}

/** Each kind of line has its own limit, so that a flood of one does not hide another. */
export function limitedLog(options: LogOptions): Log {
  const { clock, write } = options;
  const perKey = { max: 0, hit: () => options.suppressed() };
  const lines = new RateLimiter(clock, perKey, WINDOW);
  const held = new Map<LogLevel, { count: number; last: string }>();

  const report = (): void => {
    for (const [level, { count, last }] of held)
      write(level, `${count} more lines were left out; the last was: ${last}`, { suppressed: count });
    held.clear();
  };
  const allows = (level: LogLevel, message: string, limit: number): boolean => {
    // A level and a kind have the same maximum, so a line weighs more against its kind.
    perKey.max = KINDS_PER_LEVEL * limit;
    if (!lines.remains(level) || !lines.take(`${level} ${kindOf(message)}`, KINDS_PER_LEVEL)) return false;
    lines.charge(level, 1);
    return true;
  };

  return (level, message, fields) => {
    const { level: threshold, limit } = options.settings();
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(threshold)) return;
    if (limit === false || allows(level, message, limit)) return write(level, message, fields);
    if (held.size === 0) clock.after(lines.renewsAt - clock.now(), report);
    held.set(level, { count: (held.get(level)?.count ?? 0) + 1, last: message });
  };
}

/** Of syslog, which the journal reads from the start of a line. */
const PRIORITIES: Record<LogLevel, number> = { debug: 7, info: 6, warn: 4, error: 3 };

export interface LogRecord {
  time: string;
  level: LogLevel;
  message: string;
  fields: Row | undefined;
}

/** In text, further lines are indented and control characters escaped, so that a peer's words cannot forge an entry. */
export function formatLog(format: LogSettings["format"] | "journal", record: LogRecord): string {
  const { time, level, message, fields } = record;
  if (format === "json") return `${JSON.stringify({ time, level, message, ...fields })}\n`;
  const further = format === "journal" ? `<${PRIORITIES[level]}>` : "";
  const first = further || `${time} ${level} `;
  const safe = message.replace(/\p{Cc}/gu, (character) =>
    character === "\n" ? `\n${further}  ` : `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
  return `${first}${safe}\n`;
}
