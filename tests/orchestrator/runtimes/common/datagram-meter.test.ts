import t from "tap";
import { VirtualClock } from "#orchestrator/medium/virtual-clock.js";
import { DatagramFlow, DatagramMeter } from "#orchestrator/runtimes/common/datagram-flow.js";

const INTERVAL = 10;

/** Each arrival is `[sequence, latency]`. */
function meterAfter(sent, arrivals) {
  const meter = new DatagramMeter({ type: "udp", interval: INTERVAL, size: 100 });
  for (let count = 0; count < sent; count++) meter.noteSent();
  for (const [sequence, latency = 1] of arrivals)
    meter.noteArrival(sequence, sequence * INTERVAL, sequence * INTERVAL + latency);
  return meter;
}

t.test("a duplicate makes up for no loss, and adds nothing to latency or throughput", async (t) => {
  const figures = meterAfter(2, [[0], [0, 500]]).figures();
  t.has(figures, { delivered: 1, duplicates: 1, deliveryRatio: 0.5, maxLatencySeconds: 0.001, bitsPerSecond: 40_000 });
});

t.test("a packet that is overtaken is reordered, and no outage", async (t) => {
  const figures = meterAfter(3, [[1], [2], [0, 25]]).figures();
  t.has(figures, { delivered: 3, reordered: 1, longestOutageSeconds: 0, meanLatencySeconds: 0.009 });
});

t.test("an outage counts at the start, in the middle and at the end", async (t) => {
  for (const arrivals of [
    [[3], [4]],
    [[0], [4]],
    [[0], [1]],
  ])
    t.equal(meterAfter(5, arrivals).figures().longestOutageSeconds, 0.03);
});

t.test("a flow that delivers nothing is one outage, and has no latency", async (t) => {
  const figures = meterAfter(5, [[5], [-1]]).figures();
  t.has(figures, { delivered: 0, deliveryRatio: 0, longestOutageSeconds: 0.05, bitsPerSecond: 0 });
  t.notOk("meanLatencySeconds" in figures);
});

t.test("a long flow forgets no packet", async (t) => {
  const meter = meterAfter(0, []);
  for (let count = 0; count < 100_000; count++) meter.noteArrival(meter.noteSent(), 0, 1);
  meter.noteArrival(7, 0, 1);
  t.has(meter.figures(), { delivered: 100_000, duplicates: 1, longestOutageSeconds: 0 });
});

t.test("a packet that is read after a stall is not lost, and a flow that is always late still ends", async (t) => {
  for (const delivered of [1, 0]) {
    const clock = new VirtualClock();
    const stalling = { now: () => clock.now(), after: (delay, action) => clock.after(delay && delay + 3000, action) };
    let figures;
    const path = { send: () => true, finished: (found) => (figures = found) };
    const flow = new DatagramFlow({ type: "udp", interval: INTERVAL, size: 100, duration: INTERVAL }, stalling, path);
    clock.advance(5001);
    if (delivered) flow.arrived(0, 0, 1);
    clock.advance(5000);
    t.has(figures, { sent: 1, delivered });
  }
});
