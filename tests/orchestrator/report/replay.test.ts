import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { Oracle } from "#orchestrator/oracle/oracle.js";
import { tableOf } from "#orchestrator/report/replay/expected.js";
import { extended } from "#orchestrator/report/replay/extend.js";
import { isSameState, pairStateAt, pairStates } from "#orchestrator/report/replay/pair-history.js";
import { Replay } from "#orchestrator/report/replay/replay.js";
import { faultsAt, keeping, replayOf } from "../../support/histories.js";
import { labFor, scratch } from "../../support/labs.js";

const RING = { nodes: { d: { networks: ["192.0.2.0/24"] } }, links: ["a -- b -- c -- d -- e -- a"] };

const MISCHIEF = [
  { wait: "1s" },
  { cut: "a -- b" },
  { restore: "a -- b" },
  { cut: "c -> d" },
  { route: { node: "e", to: "192.0.2.128/25", via: "a" } },
  { reload: "d", networks: ["198.51.100.0/24"] },
  { route: { node: "b", to: "fd00::4", blackhole: true } },
  { kill: "e" },
  { start: "e" },
  { down: "b" },
  { up: "b" },
];

const historyOf = ({ labState }) => labState.recorder.history(labState.journal.startedAt, labState.elapsed());

const told = (faults) =>
  faults
    .map(({ route, ...fault }) =>
      JSON.stringify([fault, route?.destination, route?.nextHops, route && Math.round(route.since)]),
    )
    .sort();

/** Gives what the lab's own oracle found, each time just before an action that marks the look. */
async function disturb(lab, pauses) {
  const looks = [];
  for (const step of MISCHIEF) {
    await lab.act(step);
    for (const pause of pauses) {
      await lab.labState.testbed.drive(lab.labState.sleep(pause));
      looks.push(lab.faults());
      await lab.labState.act("look", () => undefined);
    }
  }
  return looks;
}

t.test("the replay has the faults that the lab saw, at every look", async (t) => {
  const lab = await labFor(t, "sim", RING, { out: scratch(t) });
  const looks = await disturb(lab, [0, 300, 2500]);
  const replay = replayOf(historyOf(lab));
  const marks = replay.history.actions.filter(({ title }) => title === "look");
  t.strictSame(
    marks.map(({ moment }) => told(faultsAt(replay, moment - 1))),
    looks.map(told),
  );
  const kinds = new Set(looks.flat().map(({ kind }) => kind));
  t.same([...kinds].sort(), ["black-hole", "dead-link", "loop", "no-route", "one-way-link", "stale-route"]);
});

t.test("a history that outgrows its room is thinned, and exact wherever it still stops", async (t) => {
  const [whole, thin] = [await labFor(t, "sim", RING, { out: scratch(t) }), await labFor(t, "sim", RING, keeping(160))];
  for (const lab of [whole, thin]) await disturb(lab, [7300]);
  const [all, kept] = [whole, thin].map((lab) => replayOf(historyOf(lab)));
  const sizeOf = ({ history }) => history.changes.reduce((sum, { topics }) => sum + topics.length, 0);
  const { dropped, times } = kept.history;
  t.ok(sizeOf(all) > 200 && sizeOf(kept) <= 160, `${sizeOf(all)} changes became ${sizeOf(kept)}`);
  t.equal(dropped.changes, sizeOf(all) - sizeOf(kept));
  t.ok(dropped.checkpoints.length > 1);
  const tables = (replay, moment) =>
    replay
      .observe(moment)
      .nodes.map(({ kernel }) =>
        [...kernel.fib.main.best()].map((route) => ({ ...route, since: Math.round(route.since) })),
      );
  const stateAt = (replay, moment) => JSON.stringify([tables(replay, moment), told(faultsAt(replay, moment))]);
  const statesAtTime = (time) =>
    all.stops.filter((stop) => all.history.times[stop] === time).map((stop) => stateAt(all, stop));
  t.same(
    kept.stops.filter((stop) => !statesAtTime(times[stop]).includes(stateAt(kept, stop))),
    [],
  );
  t.equal(stateAt(kept, kept.stops.at(-1)), stateAt(all, all.stops.at(-1)));
});

t.test("a thinned history keeps no value that none of its changes has", async (t) => {
  const lab = await labFor(t, "sim", { links: ["a -- b"], defaults: { router: "none" } }, keeping(40));
  for (let delay = 1; delay <= 500; delay++) await lab.set("a -- b", { delay: `${delay}ms` });
  const replay = replayOf(historyOf(lab));
  t.ok(replay.history.values.length <= 60, `${replay.history.values.length} values`);
  t.same(
    replay.observe(replay.stops.at(-1)).links.map(({ settings }) => settings.delay),
    [500, 500],
  );
});

t.test("a history that is taken in parts replays as the whole one does", async (t) => {
  const [whole, parted] = await Promise.all([1, 2].map(() => labFor(t, "sim", RING, { out: scratch(t) })));
  const { recorder, journal } = parted.labState;
  let { history } = replayOf(historyOf(parted));
  recorder.take(journal.startedAt, 0);
  for (const step of MISCHIEF) {
    for (const lab of [whole, parted]) for (const one of [step, { wait: "2500ms" }]) await lab.act(one);
    history = extended(
      history,
      JSON.parse(JSON.stringify(recorder.take(journal.startedAt, parted.labState.elapsed()))),
    );
  }
  const [all, joined] = [replayOf(historyOf(whole)), new Replay(history)];
  const times = [...new Set(all.history.times)];
  t.ok(times.length > 50);
  t.strictSame(...[joined, all].map((replay) => times.map((time) => told(faultsAt(replay, replay.momentAt(time))))));
});

t.test("a pair's history has each change that judging every moment finds", async (t) => {
  const lab = await labFor(t, "sim", RING, { out: scratch(t) });
  await disturb(lab, [7300]);
  const replay = replayOf(historyOf(lab));
  const distinct = (states) => states.filter((state, index) => !isSameState(states[index - 1], state));
  const kinds = new Set();
  for (const pair of [
    ["a", "10.0.0.1"],
    ["b", "fd00::4"],
    ["c", "192.0.2.0/24"],
    ["a", "fd00::5"],
  ]) {
    const states = distinct([...pairStates(replay, ...pair, 0)]);
    t.strictSame(states, distinct(replay.stops.map((moment) => pairStateAt(replay, moment, ...pair))), pair.join());
    for (const { state } of states) kinds.add(state);
  }
  t.equal(kinds.size, 3);
});

t.test("recording does not change a simulated run", async (t) => {
  const scenario = {
    ...RING,
    families: ["ipv4"],
    defaults: { link: { loss: "10%" } },
    steps: [
      { expect: "converged" },
      { flow: { name: "f", type: "udp", from: "a", to: "d", for: "20s" } },
      { churn: { for: "20s", every: "2s", lasting: "6s" } },
      { expect: "converged" },
    ],
  };
  const run = async (prepare) => {
    const onProgress = ({ kind, lab }) => kind === "built" && prepare(lab);
    const result = await runScenario(scenario, { runtime: "sim", out: scratch(t), onProgress });
    return { ...result, metrics: { ...result.metrics, setupSeconds: 0 } };
  };
  let recorded;
  t.strictSame(await run((lab) => (recorded = lab)), await run((lab) => lab.labState.stopRecording()));
  t.ok(recorded.measurements.totals.samples.length > 20, "the first was sampled");
});

t.test("expected tables follow the topology", async (t) => {
  const lab = await labFor(
    t,
    "sim",
    { families: ["ipv4"], links: ["a -- b -- c -- d -- a", "d -- e"] },
    { out: scratch(t) },
  );
  await lab.expect("converged", { for: "1s" });
  await lab.cut("d -- e");
  const replay = replayOf(historyOf(lab));
  const last = replay.stops.at(-1);
  const { delivered, connected } = (await lab.wait("20ms"), lab.measurements.overview());
  t.same(
    [delivered[0], ...delivered.slice(-2)].map(([, share]) => share),
    [0, 100, 60],
  );
  t.same(connected, [
    [0, 100],
    [delivered.at(-1)[0], 60],
  ]);
  const [oracle] = new Oracle(replay.observe(last)).families;
  t.same(
    tableOf(oracle, oracle.graph.byName.get("a")).map(({ label, expected, cheapest }) => [
      label,
      expected(),
      [...(cheapest()?.via ?? [])].sort(),
    ]),
    [
      ["b", "required", ["b"]],
      ["c", "required", ["b", "d"]],
      ["d", "required", ["d"]],
      ["e", "none", []],
    ],
  );
});

t.test("the replay asks for no route in a family that the routers were not asked to route", async (t) => {
  const config = { aodvv2: { prefixes: ["10.0.0.0/16"], firstBoot: true } };
  const lab = await labFor(t, "sim", { defaults: { config }, links: ["a -- b"] }, { out: scratch(t) });
  t.ok((await lab.expect("converged")).passed);
  const replay = replayOf(historyOf(lab));
  t.strictSame(faultsAt(replay, replay.stops.at(-1)), []);
});

t.test("a change to one router is not recorded for the others", async (t) => {
  const lab = await labFor(t, "sim", RING, { out: scratch(t) });
  await lab.act({ freeze: "e" });
  const replay = replayOf(historyOf(lab));
  t.strictSame(
    replay.changesAt(replay.stops.at(-1)).map(({ node, value }) => [node, value.router]),
    [["e", "stopped"]],
  );
});
