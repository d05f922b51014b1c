// The lab's own timers can be on time while a daemon's are not, above all where the daemons yield to it. So it asks
// the scheduler how long each daemon has been ready to run without getting a processor.
import type { Millis } from "../../daemon/wire/time-value.js";
import { readProc } from "./processes.js";

const LOOK_INTERVAL: Millis = 500;

/** More than the time between two looks, so that short waits cannot add up to it. */
const TOLERABLE_WAIT: Millis = 1000;

/** A wait is added when it ends. 0 on a kernel that keeps no such count. */
function totalWaitOf(pid: number): Millis {
  const nanoseconds = readProc(pid, "schedstat")?.split(" ")[1];
  return Number(nanoseconds ?? 0) / 1e6;
}

/** Gives the function that stops it. */
export function watchForStarvation(pid: number, starved: (wait: Millis) => void): () => void {
  let before = totalWaitOf(pid);
  const timer = setInterval(() => {
    const total = totalWaitOf(pid);
    if (total - before > TOLERABLE_WAIT) starved(total - before);
    before = total;
  }, LOOK_INTERVAL).unref();
  return () => clearInterval(timer);
}
