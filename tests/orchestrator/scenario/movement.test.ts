import t from "tap";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { radioLinks } from "#orchestrator/scenario/mobility.js";
import { distanceBetween } from "#orchestrator/scenario/movement.js";
import { mean } from "../../support/statistics.js";

const AREA = [600, 400];

async function trajectoriesOf(model, nodes = 20, more = {}) {
  const scenario = {
    defaults: { router: "none" },
    generate: { nodes },
    mobility: { area: AREA, range: 1, ...model },
    ...more,
  };
  return [...(await loadPlan(scenario)).mobility.trajectories.values()];
}

const speedAt = (trajectory, time) => 100 * distanceBetween(trajectory(time), trajectory(time + 10));
const TIMES = Array.from({ length: 600 }, (_, index) => 997 * index);

const MODELS = {
  randomWaypoint: { speed: 10, steady: true },
  randomWalk: { speed: 10 },
  gaussMarkov: { speed: 10 },
  manhattan: { speed: 10 },
  group: { speed: 10, size: 5, radius: 30 },
};

for (const [name, model] of Object.entries(MODELS)) {
  t.test(`${name} stays in the area, keeps its speed without jumps, and starts and stops when told`, async (t) => {
    const all = await trajectoriesOf({ [name]: model });
    const points = all.flatMap((trajectory) => TIMES.map(trajectory));
    t.ok(points.every((point) => point.every((value, axis) => value >= 0 && value <= AREA[axis])));
    const speeds = all.flatMap((trajectory) => TIMES.map((time) => speedAt(trajectory, time)));
    t.ok(Math.abs(mean(speeds) - 10) < 1 && Math.max(...speeds) < 25, `the mean is ${mean(speeds)}`);
    const [timed] = await trajectoriesOf({ [name]: { ...model, start: "5s", stop: "9s" } });
    t.same([timed(0), timed(9000)], [timed(5000), timed(60_000)]);
    t.notSame(timed(5000), timed(9000));
    t.same((await trajectoriesOf({ [name]: model }))[3](77_000), all[3](77_000));
  });
}

t.test("Manhattan keeps to its streets, and a group keeps together", async (t) => {
  const onStreet = (point) => point.some((value) => Math.abs(value - 100 * Math.round(value / 100)) < 1e-6);
  t.ok((await trajectoriesOf({ manhattan: MODELS.manhattan })).every((one) => TIMES.map(one).every(onStreet)));
  const all = await trajectoriesOf({ group: MODELS.group });
  const furthest = (a, b) => Math.max(...TIMES.map((time) => distanceBetween(all[a](time), all[b](time))));
  t.ok(furthest(0, 4) <= 60 && furthest(5, 9) <= 60 && furthest(4, 5) > 200);
});

t.test("Gauss-Markov turns less the more that it remembers", async (t) => {
  const turning = async (memory) => {
    const [one] = await trajectoriesOf(
      { area: [1e6, 1e6], gaussMarkov: { speed: 10, speedDeviation: "0%", memory } },
      1,
    );
    return mean(TIMES.map((_, second) => 20 - distanceBetween(one(1000 * second), one(1000 * second + 2000))));
  };
  t.ok((await turning("95%")) < (await turning("0%")) / 10);
});

t.test("with Wi-Fi, random waypoint begins in its steady state", async (t) => {
  const figuresOf = async (more, steady) => {
    const all = await trajectoriesOf({ randomWaypoint: { speed: [1, 20], pause: "20s", steady } }, 3000, more);
    return [100, 2_000_000].map((time) => ({
      speed: mean(all.map((one) => speedAt(one, time))),
      paused: mean(all.map((one) => Number(speedAt(one, time) === 0))),
      spread: mean(all.map((one) => distanceBetween(one(time), [300, 200]))),
    }));
  };
  const [first, late] = await figuresOf({ wifi: {} });
  for (const key of Object.keys(first))
    t.ok(Math.abs(first[key] / late[key] - 1) < 0.08, `${key}: ${first[key]}, ${late[key]}`);
  t.same(await figuresOf({}, true), [first, late]);
  const [classic] = await figuresOf({});
  t.ok(classic.speed > 2 * late.speed, "without, a stored seed moves as it always has");
});

t.test("nodes meet on each channel by its own range", async (t) => {
  const nodes = { a: { position: [0, 0] }, b: { position: [50, 0] }, c: { position: [300, 0] } };
  const { mobility } = await loadPlan({
    nodes,
    mobility: { range: 100 },
    channels: { far: { range: 260, nodes: ["a", "b", "c"] } },
  });
  t.same(
    [...radioLinks(mobility, 0)].flatMap(({ from, to }) =>
      from.node < to.node ? `${from.node}${to.node} ${from.name}` : [],
    ),
    ["ab eth0", "ab far", "bc far"],
  );
});

t.test("two models, or one with no area, are refused", async (t) => {
  await t.rejects(trajectoriesOf({ randomWalk: { speed: 1 }, manhattan: { speed: 1 } }), /one model/);
  await t.rejects(trajectoriesOf({ area: undefined, gaussMarkov: { speed: 1 } }), /needs an "area"/);
  const nodes = { n1: { position: [700, 0] } };
  await t.rejects(trajectoriesOf({ randomWalk: { speed: 1 } }, 2, { nodes }), /position: .*outside/);
  await t.rejects(trajectoriesOf({ manhattan: { speed: 1, block: 500 } }), /at least one "block"/);
});
