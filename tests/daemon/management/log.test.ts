import t from "tap";
import { formatLog, limitedLog } from "#daemon/management/log.js";
import { VirtualClock } from "#orchestrator/medium/virtual-clock.js";

function logWith(settings) {
  const state = { clock: new VirtualClock(), lines: [], suppressed: 0 };
  state.log = limitedLog({
    clock: state.clock,
    settings: () => ({ level: "info", limit: 3, ...settings }),
    write: (level, message) => state.lines.push(`${level} ${message}`),
    suppressed: () => state.suppressed++,
  });
  return state;
}

t.test("a flood of one kind of line is cut short and summed up, and hides no other kind", async (t) => {
  const state = logWith();
  const { log, lines, clock } = state;
  log("debug", "below the level");
  for (let host = 1; host <= 1000; host++) log("warn", `junk from fe80::${host.toString(16)} port ${host}`);
  log("warn", "the disk is full");
  clock.advance(10_000);
  log("warn", "junk from fe80::1 port 1");
  t.same(lines, [
    "warn junk from fe80::1 port 1",
    "warn junk from fe80::2 port 2",
    "warn junk from fe80::3 port 3",
    "warn the disk is full",
    "warn 997 more lines were left out; the last was: junk from fe80::3e8 port 1000",
    "warn junk from fe80::1 port 1",
  ]);
  t.equal(state.suppressed, 997);
});

t.test("lines that are all different are bounded too, and leave room for other levels", async (t) => {
  const { log, lines } = logWith();
  for (let length = 0; length < 100; length++) log("info", "x".repeat(length));
  log("error", "it matters");
  t.same([lines.length, lines.at(-1)], [31, "error it matters"]);
});

t.test("the limit can be switched off", async (t) => {
  const { log, lines } = logWith({ limit: false });
  for (let count = 0; count < 100; count++) log("info", "again");
  t.equal(lines.length, 100);
});

t.test("no format lets a message pass for a second entry", async (t) => {
  const record = { time: "T", level: "warn", message: "a\nT error b\x1b", fields: { family: "ipv4" } };
  t.equal(formatLog("text", record), "T warn a\n  T error b\\x1b\n");
  t.equal(formatLog("journal", record), "<4>a\n<4>  T error b\\x1b\n");
  t.equal(formatLog("json", record), '{"time":"T","level":"warn","message":"a\\nT error b\\u001b","family":"ipv4"}\n');
});
