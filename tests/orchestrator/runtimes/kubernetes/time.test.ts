// How the controller keeps time among agents whose clocks and answers are their own.
import assert from "node:assert";
import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import t from "tap";
import { Barrier } from "#orchestrator/runtimes/kubernetes/barrier.js";
import { ClockOffset } from "#orchestrator/runtimes/kubernetes/clock-offset.js";
import { KernelFeed } from "#orchestrator/runtimes/kubernetes/kernel-feed.js";
import { KernelMirror } from "#orchestrator/runtimes/kubernetes/kernel-mirror.js";

t.test("a drifting clock is always within the uncertainty that is claimed", async (t) => {
  const delay = fc.double({ min: 0, max: 50, noNaN: true });
  const drifts = fc.double({ min: -9e-5, max: 9e-5, noNaN: true });
  const property = fc.property(
    drifts,
    fc.array(fc.tuple(delay, delay, fc.nat(5000)), { minLength: 1 }),
    (drift, calls) => {
      const clock = new ClockOffset();
      const offsetAt = (time) => 3_600_000 + drift * time;
      let now = 0;
      return calls.every(([there, back, pause]) => {
        const asked = (now += pause);
        const reading = asked + there + offsetAt(asked + there);
        now += there + back;
        clock.note(now, { least: reading - now, most: reading - asked });
        const isWithin = Math.abs(clock.value - offsetAt(now)) <= clock.uncertainty + 0.01;
        return isWithin && clock.uncertainty <= (there + back) / 2 + 1e-6;
      });
    },
  );
  t.doesNotThrow(() => fc.assert(property));
});

t.test("a clock that has stood still is found again at once", async (t) => {
  const clock = new ClockOffset();
  clock.note(0, { least: 99, most: 101 });
  clock.note(10, { least: 5098, most: 5102 });
  t.has(clock, { value: 5100, uncertainty: 2 });
});

/** Two agents, an hour apart, which answer when the test says. */
function twoAgents() {
  const nodes = [1, 2].map((number) => ({ name: `n${number}`, number }));
  const [mirror, told] = [new KernelMirror(nodes), []];
  mirror.events = {
    stamp: () => 0,
    asOf: (_, deliver) => deliver(),
    routeChanged: (node, prefix) => told.push(`${node} ${prefix}`),
  };
  const agents = nodes.map(({ number }) => {
    const offset = 3_600_000 * number;
    let [time, waiting] = [0, undefined];
    const feed = new KernelFeed(() => time + offset);
    return {
      clock: { value: offset, uncertainty: number },
      sync: () => (waiting = deferred()).promise,
      change(at, prefix) {
        time = at;
        feed.noteRoutes(number, {}, prefix, [{ type: "blackhole", protocol: 3, metric: 0, nextHops: [] }]);
      },
      async answer(at) {
        await setImmediate();
        waiting.resolve({ at: at + offset, batch: feed.isEmpty ? undefined : feed.take() });
        await setImmediate();
      },
      lose: () => waiting.reject(new Error("lost")),
    };
  });
  return { agents, told, barrier: new Barrier(agents, mirror, assert.fail) };
}

function deferred() {
  const own = {};
  own.promise = new Promise((resolve, reject) => Object.assign(own, { resolve, reject }));
  return own;
}

t.test("nothing is applied until every agent has spoken, and never one's present beside another's past", async (t) => {
  const { agents, told, barrier } = twoAgents();
  const [early, late] = agents;
  let isDone = false;
  void barrier.catchUp().then(() => (isDone = true));
  early.change(5, "10.0.0.1");
  await early.answer(10);
  t.same(told, []);
  early.change(20, "10.0.0.3");
  late.change(2, "10.0.0.2");
  late.change(30, "10.0.0.4");
  await late.answer(40);
  t.same([told, isDone], [["n2 10.0.0.2", "n1 10.0.0.1"], false]);
  await Promise.all([early.answer(50), late.answer(50)]);
  t.same([told.slice(2), isDone], [["n1 10.0.0.3", "n2 10.0.0.4"], true]);
  t.equal(barrier.worstUncertainty, 2);
});

t.test("a lost agent fails the wait, and what the others told is kept", async (t) => {
  const { agents, told, barrier } = twoAgents();
  const waiting = barrier.catchUp();
  agents[0].change(5, "10.0.0.1");
  await agents[0].answer(10);
  agents[1].lose();
  await t.rejects(waiting, /lost/);
  t.same([told, barrier.caughtUpTo], [["n1 10.0.0.1"], -Infinity]);
});
