// A program for a lab's node, which records one sender's IPv4 routing packets or sends them again.
//   replayer.js record SENDER OWN_ADDRESS FILE COUNT      replayer.js replay SOURCE FILE
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";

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

async function replay(socket, source, file) {
  await once(socket.bind(PORT, source), "listening");
  socket.setMulticastInterface(source);
  const send = promisify(socket.send.bind(socket));
  for (const line of readFileSync(file, "utf8").split("\n")) await send(Buffer.from(line, "hex"), PORT, GROUP);
}

const [action, ...words] = process.argv.slice(2);
const socket = createSocket("udp4");
await { record, replay }[action](socket, ...words);
socket.close();
