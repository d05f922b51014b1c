// The delay line: a process in the hub that holds back, loses and damages the frames of those links that the kernel
// cannot do by itself. It is apart from the lab so that the lab's own work never delays a frame.
import { readSync, writeFileSync } from "node:fs";
import { setPriority } from "node:os";
import TinyQueue from "tinyqueue";
import { checked, libc, POINTER as LONG, SOCK, systemCall } from "../../../../../daemon/linux/libc.js";
import { linkAddress, openPacketSocket, takeDropCount } from "../../../../../daemon/linux/packets/packet-socket.js";
import { whenReadable } from "../../../../../daemon/linux/readable.js";
import { realClock } from "../../../../../daemon/linux/real-clock.js";
import { macBytes } from "../../../../../daemon/wire/mac.js";
import type { Millis } from "../../../../../daemon/wire/time-value.js";
import { LinkModel } from "../../../../medium/link-model.js";
import { LABEL_OFFSET, LINE_OUT, linkNumber, portIndex } from "../../../../medium/ports.js";
import { type Random, randomStream } from "../../../../model/random.js";
import { FrameReader } from "./frame-reader.js";
import type { LineRequest, LineReport } from "./messages.js";

// A timer finer than Node's whole milliseconds (timerfd_create(2)), on the clock of `realClock`.

const CLOCK_MONOTONIC = 1;
const TFD_TIMER_ABSTIME = 1;

const create = systemCall("int timerfd_create(int, int)");
const setTime = systemCall("int timerfd_settime(int, int, const void *, void *)");

class FineTimer {
  private readonly descriptor = checked(create(CLOCK_MONOTONIC, SOCK.NONBLOCK | SOCK.CLOEXEC), "make a timer");
  /** A struct itimerspec is four longs, of which the last two are the time. */
  private readonly setting = Buffer.alloc(4 * LONG);
  private dueAt: Millis = Infinity;

  constructor(ring: () => void) {
    const expirations = Buffer.alloc(8);
    whenReadable(this.descriptor, () => {
      try {
        readSync(this.descriptor, expirations);
      } catch {
        // It was set again between expiring and being read.
        return;
      }
      this.dueAt = Infinity;
      ring();
    });
  }

  noLaterThan(time: Millis): void {
    if (time >= this.dueAt) return;
    this.dueAt = time;
    this.setting.writeUInt32LE(Math.floor(time / 1000), 2 * LONG);
    this.setting.writeUInt32LE(Math.floor((time % 1000) * 1e6), 3 * LONG);
    checked(setTime(this.descriptor, TFD_TIMER_ABSTIME, this.setting, null), "set a timer");
  }
}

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
  random: Random;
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
const timer = new FineTimer(release);
const neverNotified = new Int32Array(new SharedArrayBuffer(4));
const totals = { frames: 0, bytesHeld: 0, dropped: 0, worstLateness: 0 };

function admit({ bytes, length, mark, arrivedAt }: FrameReader): void {
  const link = links.get(mark || bytes.readUInt32BE(SOURCE_OFFSET + LABEL_OFFSET));
  if (!link) return;
  if (!mark) link.senderMac.copy(bytes, SOURCE_OFFSET);
  for (const { at, corrupted } of link.model.carry(arrivedAt, length, (bytes[0]! & 1) === 0)) {
    if (totals.bytesHeld > MAX_BYTES_HELD) return void totals.dropped++;
    const frame = Buffer.from(bytes.subarray(0, length));
    if (corrupted) frame[Math.floor(link.random() * length)]! ^= 1 << Math.floor(link.random() * 8);
    totals.bytesHeld += length;
    held.push({ at, order: totals.frames++, frame, receiver: link.receiver });
  }
}

function release(): void {
  const now = realClock.now();
  while (held.length > 0 && held.peek()!.at <= now) {
    const { at, frame, receiver } = held.pop()!;
    totals.bytesHeld -= frame.length;
    totals.worstLateness = Math.max(totals.worstLateness, now - at);
    // This fails where the receiver is down or has a smaller MTU, and the frame is then rightly lost.
    libc.sendto(socket, frame, frame.length, 0, receiver, receiver.length);
  }
  if (held.length > 0) timer.noLaterThan(Math.max(held.peek()!.at, now + REST));
}

function applyRequest({ seed, links: changed }: LineRequest): void {
  for (const { from, to, senderMac, settings } of changed) {
    const key = linkNumber(from, to);
    const known = links.get(key);
    if (known) {
      known.model.settings = settings;
    } else {
      const random = randomStream(seed, `line ${key}`);
      links.set(key, {
        model: new LinkModel(settings, random),
        random,
        senderMac: Buffer.from(macBytes(senderMac)),
        receiver: linkAddress(portIndex(to)),
      });
    }
  }
  report("done");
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
  reader.alignClocks();
  let count = 0;
  for (; count < FRAMES_PER_TURN && reader.next(); count++) admit(reader);
  release();
  if (count < FRAMES_PER_TURN) Atomics.wait(neverNotified, 0, 0, REST);
});

setInterval(() => {
  const { worstLateness } = totals;
  const dropped = totals.dropped + takeDropCount(socket);
  if (dropped > 0 || worstLateness > TOLERABLE_LATENESS) report({ dropped, worstLateness });
  totals.dropped = totals.worstLateness = 0;
}, REPORT_INTERVAL);

process.on("message", applyRequest).on("disconnect", () => process.exit());
