import { setTimeout } from "node:timers/promises";
import t from "tap";
import { atOneTime, noteSuspended, realClock } from "#daemon/linux/real-clock.js";

const stall = (time) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);

t.test(
  "a timer that a stall has made late gives way to what has come meanwhile, and can still be cancelled",
  async (t) => {
    const happened = [];
    const lagBefore = realClock.lag();
    realClock.after(1, () => happened.push("late"));
    const cancelled = realClock.after(1, () => happened.push("cancelled"));
    // Node runs this after the timers above, and before it looks at any socket.
    const meanwhile = setTimeout(5).then(() => {
      happened.push("meanwhile");
      cancelled.cancel();
    });
    stall(150);
    await meanwhile;
    await new Promise((resolve) => realClock.after(0, resolve));
    t.same(happened, ["meanwhile", "late"]);
    t.ok(realClock.lag() > lagBefore + 30, "and counts towards the lag");
  },
);

t.test("the clock stands still for one packet, and goes on even if that throws", async (t) => {
  const times = [];
  t.throws(() =>
    atOneTime(() => {
      times.push(realClock.now());
      stall(2);
      times.push(realClock.now());
      throw new Error("bad packet");
    }),
  );
  t.equal(times[0], times[1]);
  t.ok(realClock.now() > times[1]);
});

t.test("time spent suspended moves the clock on, and brings each timer that much nearer", async (t) => {
  const HOUR = 3_600_000;
  const happened = [];
  const timer = (name, delay) => realClock.after(delay, () => happened.push(name));
  const before = realClock.now();
  timer("second", HOUR / 2);
  timer("first", HOUR / 4);
  timer("cancelled", HOUR / 8).cancel();
  const distant = timer("distant", 2 * HOUR);
  const nearer = new Promise((resolve) => realClock.after(HOUR + 50, () => realClock.after(0, resolve)));
  noteSuspended(HOUR);
  t.ok(realClock.now() >= before + HOUR);
  await nearer;
  distant.cancel();
  t.same(happened, ["first", "second"]);
  noteSuspended(2 * HOUR);
  await new Promise((resolve) => realClock.after(1, () => realClock.after(0, resolve)));
  t.same(happened, ["first", "second"], "and none fires twice, or after it is cancelled");
});
