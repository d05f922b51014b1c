import t from "tap";
import { LinkModel } from "#orchestrator/medium/link-model.js";
import { independentLoss, meanLoss, PERFECT_LINK, worsened } from "#orchestrator/model/link-settings.js";
import { randomStream } from "#orchestrator/model/random.js";
import { assertAll, burstChecks, near, quantile, share } from "../../support/statistics.js";

const FRAMES = 50_000;
const BURSTS = { enter: 0.05, leave: 0.2, good: 0, bad: 1 };

const modelOf = (settings, seed = 1) => new LinkModel({ ...PERFECT_LINK, ...settings }, randomStream(seed, "test"));
const timesOf = (fates) => fates.flat().map(({ at }) => at);

/** The arrivals of each frame, all sent at one moment. */
function burst(model, { count = FRAMES, now = 0, bytes = 125, unicast = true } = {}) {
  return Array.from({ length: count }, () => model.carry(now, bytes, unicast));
}

const delivery = (fates, chance) => share("delivery", fates.flat().length, fates.length, chance);

t.test("a perfect link delivers each frame once, at once, and draws no chances", async (t) => {
  const model = new LinkModel(PERFECT_LINK, () => t.fail("a chance was drawn"));
  t.same(model.carry(7, 1514, false), [{ at: 7, corrupted: false }]);
});

t.test("independent loss has its rate, from none to all", async (t) => {
  for (const loss of [0, 0.01, 0.3, 1])
    assertAll(t, [delivery(burst(modelOf({ loss: independentLoss(loss) })), 1 - loss)]);
});

t.test("bursty loss has the chain's mean and burst length", async (t) => {
  const lost = burst(modelOf({ loss: BURSTS })).map((arrivals) => arrivals.length === 0);
  assertAll(t, [...burstChecks(lost, 0.2, 5), near("stated mean", meanLoss(BURSTS), 0.2, 1e-12)]);
});

t.test("a second cause of loss takes its share of what the first leaves", async (t) => {
  const loss = worsened({ enter: 0.5, leave: 0.5, good: 0.1, bad: 0.3 }, 0.5);
  assertAll(t, [delivery(burst(modelOf({ loss })), 0.4)]);
});

t.test("retries give unicast frames more chances, and multicast frames none", async (t) => {
  const model = modelOf({ loss: independentLoss(0.5), retries: 2 });
  assertAll(t, [delivery(burst(model), 0.875), delivery(burst(model, { unicast: false }), 0.5)]);
});

t.test("each retry steps the chain, so that a burst can swallow them all", async (t) => {
  const always = { enter: 1, leave: 1, good: 0, bad: 1 };
  t.equal(burst(modelOf({ loss: always, retries: 1 })).flat().length, FRAMES);
  const delivered = burst(modelOf({ loss: BURSTS, retries: 1 })).flat().length / FRAMES;
  t.ok(delivered > 0.85 && delivered < 0.92, `${delivered}, where independent loss would give 0.96`);
});

t.test("a duplicate is lost independently of its original", async (t) => {
  const fates = burst(modelOf({ duplicate: 0.4, loss: independentLoss(0.5) }));
  assertAll(t, [share("pairs", fates.filter(({ length }) => length === 2).length, FRAMES, 0.1)]);
});

t.test("corrupted frames still arrive", async (t) => {
  const arrivals = burst(modelOf({ corrupt: 0.1 })).flat();
  t.equal(arrivals.length, FRAMES);
  assertAll(t, [share("corruption", arrivals.filter(({ corrupted }) => corrupted).length, FRAMES, 0.1)]);
});

t.test("jitter is even, and never goes past its bounds", async (t) => {
  const times = timesOf(burst(modelOf({ delay: 30, jitter: 10 })));
  t.ok(times.every((at) => at >= 20 && at <= 40));
  for (const part of [0, 0.25, 0.5, 0.75, 1])
    assertAll(t, [near(`quantile ${part}`, quantile(times, part), 20 + 20 * part, 0.25)]);
});

t.test("a reordered frame skips the delay", async (t) => {
  const times = timesOf(burst(modelOf({ delay: 30, reorder: 0.25 })));
  t.same(new Set(times), new Set([0, 30]));
  assertAll(t, [share("reordering", times.filter((at) => at === 0).length, FRAMES, 0.25)]);
});

t.test("frames take turns at the rate, and an idle link saves nothing up", async (t) => {
  const model = modelOf({ rate: 1e6, delay: 10 });
  t.same(timesOf(burst(model, { count: 3 })), [11, 12, 13]);
  t.same(timesOf(burst(model, { count: 2, now: 100, bytes: 250 })), [112, 114]);
});

t.test("a full queue loses frames, and a delayed frame takes no room in it", async (t) => {
  const model = modelOf({ rate: 1e6, queue: 2, delay: 50 });
  t.same(timesOf(burst(model, { count: 4 })), [51, 52]);
  t.same(timesOf(burst(model, { count: 4, now: 1 })), [53]);
});

t.test("a lost frame takes none of the rate", async (t) => {
  const times = timesOf(burst(modelOf({ rate: 1e6, loss: independentLoss(0.5) }), { count: 50 }));
  t.equal(times.at(-1), times.length);
});

t.test("a link that is made perfect keeps neither its bad state nor its backlog", async (t) => {
  const model = modelOf({ rate: 1000, loss: { enter: 1, leave: 1e-9, good: 0, bad: 1 } });
  t.same(timesOf(burst(model, { count: 3 })), [1000]);
  model.settings = PERFECT_LINK;
  t.same(timesOf(burst(model, { count: 2 })), [0, 0]);
});

t.test("frames wait behind the backlog of a slightly lower rate, but not of a much lower one", async (t) => {
  for (const [rate, at] of [
    [1250, 3800],
    [1e6, 1],
  ]) {
    const model = modelOf({ rate: 1000 });
    burst(model, { count: 3 });
    model.settings = { ...PERFECT_LINK, rate };
    t.same(timesOf(burst(model, { count: 1 })), [at]);
  }
});

t.test("the seed decides every fate", async (t) => {
  const fates = (seed) => burst(modelOf({ loss: BURSTS, delay: 5, jitter: 5, corrupt: 0.1 }, seed), { count: 100 });
  t.same(fates(1), fates(1));
  t.notSame(fates(1), fates(2));
});
