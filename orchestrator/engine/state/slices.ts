// A pass over all pairs of a large lab takes seconds, in which its timers and its kernels' events must still be served.
// Virtual time stands still while the lab works, so in the simulator all work is one slice.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { LabContext } from "./lab-context.js";

const SLICE: Millis = 50;

/** The work may be paused wherever it yields. Gives nothing if, after a pause, it is no longer wanted. */
export async function inSlices<Result>(
  labState: Pick<LabContext, "now" | "nextChange">,
  work: Iterator<unknown, Result>,
  stillWanted: () => boolean = () => true,
): Promise<Result | undefined> {
  do {
    const isOver = beginSlice(labState);
    do {
      const step = work.next();
      if (step.done) return step.value;
    } while (!isOver());
    await giveWay(labState);
  } while (stillWanted());
  return undefined;
}

export function giveWay(labState: Pick<LabContext, "now" | "nextChange">): Promise<void> {
  return labState.nextChange(labState.now(), labState.now());
}

/** Gives whether it is time for a pause. */
export function beginSlice(labState: Pick<LabContext, "now">): () => boolean {
  const end = labState.now() + SLICE;
  return () => labState.now() > end;
}
