import t from "tap";
import { AvailabilityMeter } from "#orchestrator/engine/state/availability-meter.js";
import { inSlices } from "#orchestrator/engine/state/slices.js";
import { labFor } from "../../support/labs.js";
import { plantedChain } from "../../support/verdicts.js";

/** Each part of its work takes so long. */
function working(parts, each) {
  const lab = { time: 0, pauses: [], now: () => lab.time, nextChange: async () => lab.pauses.push(lab.time) };
  function* work() {
    for (let part = 0; part < parts; part++) yield (lab.time += each);
    return "done";
  }
  return { lab, work: work() };
}

t.test("work gives way as time passes, and may be given up", async (t) => {
  const [slow, instant, unwanted] = [working(7, 20), working(1000, 0), working(7, 20)];
  t.same([await inSlices(slow.lab, slow.work), slow.lab.pauses], ["done", [60, 120]]);
  t.same([await inSlices(instant.lab, instant.work), instant.lab.pauses], ["done", []]);
  t.same([await inSlices(unwanted.lab, unwanted.work, () => false), unwanted.lab.time], [undefined, 60]);
});

t.test("a sample in slices misses nothing that changed between them", async (t) => {
  const lab = await labFor(t, "sim", plantedChain(3));
  const { labState } = lab;
  let [time, pauses] = [0, 0];
  const meter = new AvailabilityMeter({
    plan: lab.plan,
    oracleSince: 0,
    oracle: () => labState.oracle(),
    now: () => (time += 100),
    beside() {},
    async nextChange(_, deadline) {
      if (deadline === Infinity) await new Promise(() => undefined);
      if (++pauses === 3) await lab.cut("a -- b");
    },
  });
  await meter.workAhead();
  t.equal(pauses, 5, "between the six addresses");
  const connected = new Map();
  meter.open(false, { note: (prefix, _, { pairs }) => connected.set(prefix, pairs.connected) });
  t.same([...connected.values()], [0, 1, 1, 0, 1, 1]);
});
