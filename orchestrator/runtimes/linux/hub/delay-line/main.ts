// The delay line: a process in the hub that holds back, loses and damages the frames of those links that the kernel
// cannot do by itself, and runs the Wi-Fi model. It is apart from the lab so that the lab's own work never delays a frame.
import { writeFileSync } from "node:fs";
import { setPriority } from "node:os";
import TinyQueue from "tinyqueue";
import { libc } from "../../../../../daemon/linux/libc.js";
import { linkAddress, openPacketSocket, takeDropCount } from "../../../../../daemon/linux/packets/packet-socket.js";
import { whenReadable } from "../../../../../daemon/linux/readable.js";
import { realClock } from "../../../../../daemon/linux/real-clock.js";
import { macBytes } from "../../../../../daemon/wire/mac.js";
import type { Millis } from "../../../../../daemon/wire/time-value.js";
import { LinkModel } from "../../../../medium/link-model.js";
import { LABEL_OFFSET, LINE_OUT, linkNumber, MAX_PORTS, portIndex, portsOfLink } from "../../../../medium/ports.js";
import { type Random, randomStream } from "../../../../model/random.js";
import { FineTimer } from "./fine-timer.js";
import { FrameReader } from "./frame-reader.js";
import type { LineRequest, LineReport } from "./messages.js";
import { Pace, RealAir } from "./real-air.js";

const SOURCE_OFFSET = 6;
const NICENESS = -15;
const FRAMES_PER_TURN = 64;
const MAX_BYTES_HELD = 256 << 20;
const TOLERABLE_LATENESS: Millis = 50;
const REPORT_INTERVAL: Millis = 250;

/** Waking for each frame of a fast flow costs more than carrying it, so the line rests this long between turns. */
const REST: Millis = 0.25;

interface Carried {
  model: LinkModel;
  senderMac: Buffer;
  receiver: Buffer;
}

interface Held {
  at: Millis;
  order: number;
  frame: Buffer;
  receiver: Buffer;
}

const links = new Map<number, Carried>();
const held = new TinyQueue<Held>([], (a, b) => a.at - b.at || a.order - b.order);
const socket = openPacketSocket(LINE_OUT.index);
const reader = new FrameReader(socket);
const timer = new FineTimer(takeTurn);
const neverNotified = new Int32Array(new SharedArrayBuffer(4));
const totals = { frames: 0, bytesHeld: 0, dropped: 0, worstLateness: 0 };

const pace = new Pace();
let air: RealAir | undefined;
let damage: Random;

function hold(original: Buffer, receiver: Buffer, at: Millis, corrupted: boolean): void {
  if (totals.bytesHeld > MAX_BYTES_HELD) return void totals.dropped++;
  const frame = corrupted ? Buffer.from(original) : original;
  if (corrupted) frame[Math.floor(damage() * frame.length)]! ^= 1 << Math.floor(damage() * 8);
  totals.bytesHeld += frame.length;
  held.push({ at, order: totals.frames++, frame, receiver });
}

function admit({ bytes, length, mark, arrivedAt }: FrameReader): void {
  // A smaller mark is a port's number, which a tunnel has needed.
  const isMarked = mark > MAX_PORTS;
  const number = isMarked ? mark : bytes.readUInt32BE(SOURCE_OFFSET + LABEL_OFFSET);
  const [from, to] = portsOfLink(number);
  const frame = Buffer.from(bytes.subarray(0, length));
  if (from === to) return air?.take(from, frame, arrivedAt, !isMarked);
  const link = links.get(number);
  if (!link) return;
  if (!isMarked) link.senderMac.copy(frame, SOURCE_OFFSET);
  for (const { at, corrupted } of link.model.carry(arrivedAt, length, (frame[0]! & 1) === 0))
    hold(frame, link.receiver, at, corrupted);
}

/** Returns whether it has read every frame that was waiting. */
function read(): boolean {
  let count = 0;
  for (; count < FRAMES_PER_TURN && reader.next(); count++) admit(reader);
  return count < FRAMES_PER_TURN;
}

function exchange(): void {
  release();
  read();
}

function takeTurn(): boolean {
  reader.alignClocks();
  const began = realClock.now();
  const hasAll = read();
  air?.advanceTo(hasAll ? began : reader.arrivedAt);
  release();
  timer.noLaterThan(
    Math.max(Math.min(held.peek()?.at ?? Infinity, air?.nextEventAt ?? Infinity), realClock.now() + REST),
  );
  return hasAll;
}

function release(): void {
  const now = realClock.now();
  while (held.length > 0 && held.peek()!.at <= now) {
    const { at, frame, receiver } = held.pop()!;
    totals.bytesHeld -= frame.length;
    totals.worstLateness = Math.max(totals.worstLateness, now - at);
    pace.noteDelivery(now - at);
    // This fails where the receiver is down or has a smaller MTU, and the frame is then rightly lost.
    libc.sendto(socket, frame, frame.length, 0, receiver, receiver.length);
  }
}

function applyRequest(request: LineRequest & { seed: number }): void {
  const { seed, links: changed = [], radios, wifiLinks = [], placements, wantsMetrics } = request;
  damage ??= randomStream(seed, "line");
  if (radios) air = new RealAir(radios, seed, realClock.now(), { hold, exchange });
  takeTurn();
  if (placements) air!.medium.place(placements);
  for (const { from, to, link } of wifiLinks) air!.medium.setLink(from, to, link);
  for (const { from, to, senderMac, settings } of changed) {
    const key = linkNumber(from, to);
    const known = links.get(key);
    if (known) {
      known.model.settings = settings;
    } else {
      const random = randomStream(seed, `line ${key}`);
      links.set(key, {
        model: new LinkModel(settings, random),
        senderMac: Buffer.from(macBytes(senderMac)),
        receiver: linkAddress(portIndex(to)),
      });
    }
  }
  report({ answer: wantsMetrics ? { metrics: air!.medium.metrics() } : {} });
}

function report(message: LineReport): void {
  if (process.connected) process.send!(message);
}

try {
  setPriority(NICENESS);
  // Where the kernel shares time among sessions first (sched(7)), it is the session's that counts. The line has its own.
  writeFileSync("/proc/self/autogroup", String(NICENESS));
} catch {
  // Only root may. Without it, the line keeps worse time on a busy machine, and says so.
}

whenReadable(socket, () => {
  if (takeTurn()) Atomics.wait(neverNotified, 0, 0, REST);
});

setInterval(() => {
  const { worstLateness } = totals;
  const dropped = totals.dropped + takeDropCount(socket);
  const spoilt = air && pace.judge(dropped, REPORT_INTERVAL);
  if (dropped > 0 || worstLateness > TOLERABLE_LATENESS || spoilt) report({ dropped, worstLateness, spoilt });
  totals.dropped = totals.worstLateness = 0;
}, REPORT_INTERVAL);

process.on("message", applyRequest).on("disconnect", () => process.exit());
