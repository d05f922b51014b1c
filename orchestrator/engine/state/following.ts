// Traffic between nodes that give themselves addresses, which may be yet to come, or may change on the way.
import type { Family } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { FlowEnds, FlowFigures, FlowShape, RunningFlow } from "../../model/flow.js";
import { addressesOf } from "../../oracle/addresses.js";
import type { LabState } from "./lab-state.js";
import { addressOfNode, endsOf, type Target } from "./target.js";

const PAUSE: Millis = 20;

export interface Way {
  from: string;
  target: Target;
  family: Family;
}

function mayChange(labState: LabState, { from, target }: Way): boolean {
  return [from, ...("node" in target ? [target.node] : [])].some(
    (name) => labState.plan.nodes.get(name)!.selfAddressed,
  );
}

/** Differs whenever either end has other addresses. Nothing, while the target has none. */
function stateOf(labState: LabState, { from, target, family }: Way): string | undefined {
  const address = "node" in target ? addressOfNode(labState, target, family) : target.prefix;
  return address && [address, ...addressesOf(labState.testbed.node(from).kernel, family, true)].join();
}

/** Calls `changed` each time that the ends have new addresses, until the work is done. */
function follow(labState: LabState, way: Way, work: Promise<unknown>, changed: () => void): void {
  if (!mayChange(labState, way)) return;
  let [known, done] = [stateOf(labState, way), false];
  const finish = (): boolean => (done = true);
  work.then(finish, finish);
  const watch = async (): Promise<void> => {
    while ((await labState.nextChange(labState.now() + PAUSE, Infinity), !done)) {
      const state = stateOf(labState, way);
      if (state !== undefined && state !== known) changed();
      known = state ?? known;
    }
  };
  labState.beside(watch());
}

export function redirectOnRenumbering(labState: LabState, way: Way, flow: RunningFlow): void {
  const { target, family } = way;
  if (!("node" in target)) return;
  const redirect = (): void => {
    const address = addressOfNode(labState, target, family);
    if (address !== undefined) flow.redirect?.(address);
  };
  // Starting a flow takes time on real kernels.
  if (mayChange(labState, way)) redirect();
  follow(labState, way, flow.figures, redirect);
}

/** Waits for the target to have an address. Throws if it has none at the deadline. */
export async function awaitEnds(labState: LabState, way: Way, deadline: Millis): Promise<FlowEnds> {
  while (mayChange(labState, way) && stateOf(labState, way) === undefined && labState.now() < deadline)
    await labState.nextChange(labState.now() + PAUSE, deadline);
  return endsOf(labState, way.from, way.target, way.family);
}

/** A ping to an address that the sender has too never leaves it. */
async function awaitDistinctEnds(labState: LabState, way: Way, deadline: Millis): Promise<FlowEnds> {
  for (;;) {
    const ends = await awaitEnds(labState, way, deadline);
    const own = addressesOf(labState.testbed.node(way.from).kernel, way.family);
    if (!mayChange(labState, way) || !own.includes(ends.address)) return ends;
    if (labState.now() >= deadline) throw new Error(`${way.from} has ${ends.address} too, and would answer itself`);
    await labState.nextChange(labState.now() + PAUSE, deadline);
  }
}

/** Sends until there is an answer, and starts anew whenever an end is renumbered. */
export async function probeFollowing(
  labState: LabState,
  way: Way,
  shape: FlowShape,
  within: Millis,
): Promise<{ ends: FlowEnds; figures: FlowFigures }> {
  const deadline = labState.now() + within;
  for (;;) {
    const ends = await awaitDistinctEnds(labState, way, deadline);
    const before = stateOf(labState, way);
    const flow = await labState.flows.launch(shape, ends, Math.max(0, Math.min(within, deadline - labState.now())));
    let outdated = false;
    const abandon = (): void => {
      outdated = true;
      flow.end("cut");
    };
    if (mayChange(labState, way) && stateOf(labState, way) !== before) abandon();
    else follow(labState, way, flow.figures, abandon);
    const figures = await flow.figures;
    if (!outdated || figures.meanLatencySeconds !== undefined || labState.now() >= deadline) return { ends, figures };
  }
}
