// The launcher's thrift suits a daemon that mostly sleeps. One that finds itself with real work undoes it.
import { setFlagsFromString } from "node:v8";
import type { Millis } from "../wire/time-value.js";
import { realClock } from "./real-clock.js";

const STREAM = { packets: 500, within: 1000 } as const;

/** With fewer, computing them is too small a part of the work to pay for the compiler's time and memory. */
const MANY_ROUTES = 800;

/**
 * Inlining would slow the compiler down just when packets queue up for it. Left to itself, V8 would let the heap grow
 * to four times what is in use, and a forger can fill the tables to their limits.
 */
export const FULL_SPEED =
  "--opt --no-turbo-inlining --no-optimize-for-size --heap-growing-percent=50 --semi-space-growth-factor=1";

/** Only for a stream, whose packets die young. Large tables would swell it to 32 MB. */
const ROOMY_NURSERY = "--semi-space-growth-factor=2";

let atFullSpeed = false;
let streaming = false;
let packets = 0;
let since: Millis = -Infinity;

function speedUp(): void {
  atFullSpeed = true;
  setFlagsFromString(FULL_SPEED);
}

export function notePacketsCarried(count: number): void {
  if (streaming) return;
  const now = realClock.now();
  if (now - since > STREAM.within) [packets, since] = [0, now];
  packets += count;
  if (packets < STREAM.packets) return;
  streaming = true;
  speedUp();
  setFlagsFromString(ROOMY_NURSERY);
}

export function noteRoutesKept(count: number): void {
  if (!atFullSpeed && count >= MANY_ROUTES) speedUp();
}
