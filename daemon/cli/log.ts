import { fstatSync, writeSync } from "node:fs";
import { realClock } from "../linux/real-clock.js";
import { formatLog, limitedLog } from "../management/log.js";
import type { Log } from "../protocols/host/context.js";
import type { LogSettings } from "../router/config-schema.js";

const STDERR = 2;

export function stderrLog(settings: () => LogSettings, suppressed: () => void): Log {
  const text = goesToJournal() ? "journal" : "text";
  const write: Log = (level, message, fields) => {
    const format = settings().format === "json" ? "json" : text;
    try {
      writeSync(STDERR, formatLog(format, { time: new Date().toISOString(), level, message, fields }));
    } catch {
      // A full disk or a closed pipe must not stop the routing.
    }
  };
  return limitedLog({ clock: realClock, settings, write, suppressed });
}

/** systemd names the stream by its device and inode, since a child may inherit the variable and write elsewhere. */
function goesToJournal(): boolean {
  const { JOURNAL_STREAM: stream } = process.env;
  if (!stream) return false;
  const { dev, ino } = fstatSync(STDERR);
  return stream === `${dev}:${ino}`;
}
