// node flooder.js KIND VICTIM RATE SECONDS, on a node of a lab. Prints how many packets it sent. With "spoofed-"
// before the kind, the packets come from many source addresses.
import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { FLOODS } from "./flood.js";

const [kind, victim, rate, seconds] = process.argv.slice(2);
if (!process.env.MANETLAB_NODE) throw new Error("this is only for a node of a lab");
const next = FLOODS[kind.replace("spoofed-", "")](victim);

const spoofed = kind.startsWith("spoofed-");
if (spoofed) execFileSync("ip", ["route", "replace", "local", "12.0.0.0/16", "dev", "lo"]);
const sources = spoofed ? Array.from({ length: 512 }, (_, n) => `12.0.${n >> 8}.${n & 255}`) : ["0.0.0.0"];
const sockets = [];
for (const source of sources) {
  const socket = createSocket("udp4");
  socket.bind(0, source, () => socket.connect(269, victim));
  await once(socket, "connect");
  sockets.push(socket);
}

/** After a stall it does not catch up all at once, which would be another test. */
const LARGEST_BURST = rate / 20;

let [tried, sent, due] = [0, 0, 0];
const end = performance.now() + seconds * 1000;
for (let last = performance.now(); last < end; await sleep(2)) {
  const now = performance.now();
  due = Math.min(LARGEST_BURST, due + ((now - last) * rate) / 1000);
  for (last = now; due >= 1; due--) sockets[tried++ % sockets.length].send(next(), (error) => error || sent++);
}
for (const socket of sockets) socket.close();
console.log(sent);
