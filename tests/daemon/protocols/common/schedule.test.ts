import fc from "fast-check";
import t from "tap";
import { MessageSchedule } from "#daemon/protocols/common/schedule.js";
import { VirtualClock } from "#orchestrator/medium/virtual-clock.js";
import { randomStream } from "#orchestrator/model/random.js";
import { holds } from "../../wire/property.js";

const TIMING = { interval: 2000, minInterval: 500, periodicJitter: 200, triggeredJitter: 100 };

function start(random, send = () => "full") {
  const clock = new VirtualClock();
  const times = [];
  const schedule = new MessageSchedule({ clock, random }, TIMING, (occasion) => {
    times.push(clock.now());
    return send(occasion);
  });
  clock.advance(0);
  return { clock, times, schedule };
}

const gapsOf = (times) => times.slice(1).map((time, index) => time - times[index]);

t.test("jitter only shortens the period, and uses its whole range", async (t) => {
  const { clock, times } = start(randomStream(1, "schedule"));
  clock.advance(1_000_000);
  const gaps = gapsOf(times);
  t.equal(times[0], 0);
  t.ok(gaps.every((gap) => gap >= 1800 && gap <= 2000));
  t.ok(Math.min(...gaps) < 1810 && Math.max(...gaps) > 1990);
});

t.test("triggers share one jittered message, which restarts the period", async (t) => {
  const { clock, times, schedule } = start(() => 0.5);
  clock.advance(1000);
  schedule.trigger();
  clock.advance(20);
  schedule.trigger();
  clock.advance(2000);
  t.same(times, [0, 1050, 2950]);
});

t.test("a trigger waits for the minimum interval, less jitter", async (t) => {
  const { clock, times, schedule } = start(() => 0.5);
  schedule.trigger();
  clock.advance(1000);
  t.same(times, [0, 400]);
});

t.test("however triggers fall, gaps keep their bounds and no trigger waits too long", async (t) => {
  holds(t, [fc.nat(), fc.array(fc.nat(3000), { minLength: 1, maxLength: 40 })], (seed, pauses) => {
    const { clock, times, schedule } = start(randomStream(seed, "schedule"));
    const triggers = pauses.map((pause) => {
      clock.advance(pause);
      schedule.trigger();
      return clock.now();
    });
    clock.advance(5000);
    return (
      gapsOf(times).every((gap) => gap >= 300 && gap <= 2000) &&
      triggers.every((at) => times.some((time) => time >= at && time <= at + 500))
    );
  });
});

t.test("a partial message leaves the period alone, and is not offered just before a full one", async (t) => {
  const offers = [];
  const { clock, times, schedule } = start(
    () => 0,
    ({ mayBePartial }) => (offers.push(mayBePartial) && mayBePartial ? "partial" : "full"),
  );
  for (const pause of [1000, 2600]) {
    clock.advance(pause);
    schedule.trigger();
  }
  clock.advance(0);
  t.same(times, [0, 1000, 2000, 3600]);
  t.same(offers, [false, true, false, false]);
});
