import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE = 120_000;

/** Gives the first true value of the condition. The last look comes after the deadline, in case a stall led up to it. */
export async function until(what, condition, pause = 100) {
  for (const deadline = performance.now() + PATIENCE; ; await sleep(pause)) {
    const isLast = performance.now() > deadline;
    const found = await condition();
    if (found) return found;
    if (isLast) throw new Error(`gave up waiting: ${what}`);
  }
}
