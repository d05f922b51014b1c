import { setTimeout } from "node:timers/promises";
import t from "tap";
import { atOneTime, realClock } from "#daemon/linux/real-clock.js";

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
