// From starting manetd's process to its first HELLO on the wire.
import "../support/machine.js";
import { libc } from "#daemon/linux/libc.js";
import { whenReadable } from "#daemon/linux/readable.js";
import { openPacketSocket } from "#daemon/linux/packets/packet-socket.js";
import { portIndex } from "#orchestrator/medium/ports.js";
import { startLab } from "#orchestrator/api/index.js";
import { median } from "../support/statistics.js";

const ROUNDS = 15;
const MANET_GROUP_MAC = Buffer.from("01005e00006d", "hex");

const lab = await startLab({ nodes: { a: { start: "manual" } } }, { runtime: "netns" });
const frame = Buffer.alloc(2048);
const times = [];
for (let round = 0; round < ROUNDS; round++) {
  const socket = lab.labState.testbed.hub.namespace.enter(() => openPacketSocket(portIndex(1)));
  let stopWatching;
  const heard = new Promise((resolve) => {
    stopWatching = whenReadable(socket, () => {
      libc.recvfrom(socket, frame, frame.length, 0, null, null);
      if (frame.subarray(0, 6).equals(MANET_GROUP_MAC)) setImmediate(resolve, performance.now());
    });
  });
  const start = performance.now();
  await lab.act({ start: "a" });
  times.push((await heard) - start);
  stopWatching();
  libc.close(socket);
  await lab.act({ kill: "a" });
}
await lab.close();
console.log(
  `first HELLO after ${median(times).toFixed(0)} ms (median of ${ROUNDS}; at most ${Math.max(...times).toFixed(0)} ms)`,
);
