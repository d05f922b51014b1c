import { PassThrough, Transform } from "node:stream";
import t from "tap";
import { MachineError } from "#daemon/input/errors.js";
import { Channel } from "#orchestrator/runtimes/kubernetes/channel.js";

/** As a WebSocket may, it keeps no message whole. */
const inPieces = (size) =>
  new Transform({
    transform(whole, _, done) {
      for (let at = 0; at < whole.length; at += size) this.push(whole.subarray(at, at + size));
      done();
    },
  });

function connected(t, functions, stream = () => new PassThrough()) {
  const [there, back] = [stream(), stream()];
  const patience = { seconds: Infinity };
  const ends = [new Channel(back, there, {}, patience), new Channel(there, back, functions, patience)];
  t.teardown(() => ends.forEach((end) => end.close(new Error("over"))));
  return ends[0];
}

t.test("what JSON would lose arrives as it was, however the stream is cut", async (t) => {
  const value = { never: Infinity, none: undefined, map: new Map([["a", [1.5]]]), bytes: Buffer.alloc(5000, 7) };
  for (const size of [1, 3, 4096]) {
    const { remote } = connected(t, { echo: (given) => given }, () => inPieces(size));
    t.strictSame(await Promise.all([remote.echo(value), remote.echo("next")]), [value, "next"]);
  }
});

t.test("an error keeps its kind, and so its exit code", async (t) => {
  const { remote } = connected(t, { fail: () => Promise.reject(new MachineError("no vxlan")) });
  await t.rejects(remote.fail(), { name: "MachineError", message: "no vxlan", exitCode: 3 });
});

t.test("closing fails the calls that wait and those that follow, and an event is dropped", async (t) => {
  const channel = connected(t, { never: () => new Promise(() => undefined) });
  const waiting = channel.remote.never();
  channel.close(new Error("lost"));
  await t.rejects(waiting, /lost/);
  await t.rejects(channel.remote.never(), /lost/);
  await t.resolves(channel.remote.never.asEvent());
});

t.test("a side that says nothing is noticed", async (t) => {
  const alive = setInterval(() => undefined, 100);
  const channel = await new Promise((resolve) => {
    const own = new Channel(new PassThrough(), new PassThrough(), {}, { seconds: 1, onSilence: () => resolve(own) });
  });
  clearInterval(alive);
  channel.close(new Error("silent"));
  await t.rejects(channel.remote.anything(), /silent/);
});
