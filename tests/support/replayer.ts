// A program for a lab's node, which records one sender's IPv4 routing packets or sends them again.
//   replayer.ts record SENDER OWN_ADDRESS FILE COUNT      replayer.ts replay SOURCE FILE [STEP]
// With a STEP, each packet's sequence number is that much further on than the last one's would be.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { renumbered } from "./renumbered.js";

const GROUP = "224.0.0.109";
const PORT = 269;

async function record(socket, sender, own, file, count) {
  await once(socket.bind(PORT), "listening");
  socket.addMembership(GROUP, own);
  const packets = [];
  await new Promise((done) =>
    socket.on("message", (bytes, { address }) => {
      if (address === sender && packets.push(bytes.toString("hex")) >= Number(count)) done();
    }),
  );
  writeFileSync(file, packets.join("\n"));
}

async function replay(socket, source, file, step = "0") {
  await once(socket.bind(PORT, source), "listening");
  socket.setMulticastInterface(source);
  const send = promisify(socket.send.bind(socket));
  for (const [index, line] of readFileSync(file, "utf8").split("\n").entries())
    await send(renumbered(Buffer.from(line, "hex"), (index + 1) * Number(step)), PORT, GROUP);
}

const [action, ...words] = process.argv.slice(2);
const socket = createSocket("udp4");
const act = { record, replay }[action];
await act(socket, ...words);
socket.close();
