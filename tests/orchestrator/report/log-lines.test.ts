import t from "tap";
import { logLinesOf } from "#orchestrator/report/replay/log-lines.js";

const HOUR = 3_600_000;

/** Five seconds before midnight, on a machine that is two hours ahead of UTC. */
const CLOCK = { launchedAt: Date.UTC(2026, 2, 1, 21, 59, 55), zone: 2 * HOUR };

const read = (log, clock = CLOCK) => logLinesOf(log, clock, 60_000).map(({ at, text }) => [at, text]);

t.test("each daemon's way of writing the time gives the run's", async (t) => {
  for (const [line, at, text = "up"] of [
    ["2026-03-01T22:00:02.500Z up", 7500],
    ['{"time":"2026-03-01T22:00:02.500Z","level":"info"}', 7500, '{"level":"info"}'],
    ["2026-03-02 00:00:02.500 up", 7500],
    ["2026/03/02 00:00:02 up", 7000],
    ["2026/03/01 22:00:02 up", 7000],
    ["23:59:56.250 up", 1250],
    ["00:00:02.500 up", 7500],
    ["22:00:02.500 up", 7500],
  ])
    t.same(read(`${line}\n`), [[at, text]], line);
  t.same(read("12.345 info up\n", { launchedAt: 0, zone: 0 }), [[12_345, "info up"]]);
});

t.test("a line without a time has the last, and one whose time is not of this run stays whole", async (t) => {
  t.same(read("first\n2026-03-01T22:00:00Z up\n  more\n1999-01-01 00:00:00 built\n"), [
    [undefined, "first"],
    [5000, "up"],
    [5000, "  more"],
    [5000, "1999-01-01 00:00:00 built"],
  ]);
});
