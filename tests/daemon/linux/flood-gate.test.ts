import t from "tap";
import { FloodGate } from "#daemon/linux/flood-gate.js";
import { Limit } from "#daemon/protocols/common/limit.js";
import { VirtualClock } from "#orchestrator/medium/virtual-clock.js";

function gated(most = 512) {
  const clock = new VirtualClock();
  const filters = [];
  const counted = [];
  const limit = new Limit({ clock, count: (counter) => counted.push(counter), log() {} }, "kernel", "sources", most);
  const gate = new FloodGate(clock, limit, (sources) => filters.push(sources));
  const pass = (time) => {
    let over = false;
    clock.after(time, () => (over = true));
    while (!over) clock.step();
    gate.drained();
  };
  const forge = (count) => Array.from({ length: count }, (_, n) => gate.admits(`12.0.${n >> 8}.${n & 255}`));
  gate.admits("10.0.0.2");
  pass(1000);
  return { gate, filters, counted, pass, forge };
}

t.test("a flood leaves the known sources, for as long as its samples keep coming", async (t) => {
  const { gate, filters, pass, forge } = gated();
  forge(1000);
  t.same(filters, [["10.0.0.2"]]);
  t.equal(forge(2000).filter(Boolean).length, 250, "what was queued already is not read");
  t.ok(gate.admits("10.0.0.2"));
  pass(5000);
  t.equal(filters.length, 1);
  pass(5000);
  t.same(filters, [["10.0.0.2"], undefined]);
});

t.test("the start of a flood makes no source known", async (t) => {
  const { filters, pass, forge } = gated();
  forge(500);
  pass(1000);
  forge(1000);
  t.same(filters, [["10.0.0.2"]]);
});

t.test("sources beyond the limit are counted, and take the place of no known one", async (t) => {
  const { filters, counted, pass, forge } = gated(3);
  forge(5);
  pass(1000);
  forge(1100);
  t.same(filters, [["10.0.0.2", "12.0.0.0", "12.0.0.1"]]);
  t.same(counted, Array(3).fill("limit.kernel.sources"));
});

t.test("one busy neighbour, or hundreds that start together, close nothing", async (t) => {
  const { gate, filters, pass, forge } = gated();
  for (let second = 0; second < 5; second++) {
    for (let count = 0; count < 5000; count++) gate.admits("10.0.0.2");
    for (let round = 0; round < 3; round++) forge(256);
    pass(1000);
  }
  t.same(filters, []);
  forge(1300);
  t.equal(filters[0].length, 257, "and they have become known");
});
