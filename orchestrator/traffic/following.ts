// Traffic between nodes that give themselves addresses, which may be yet to come, or may change on the way.
import type { Family } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { addressesOf } from "../oracle/addresses.js";
import type { Stage } from "../engine/stage.js";
import type { FlowEnds, FlowFigures, FlowShape, RunningFlow } from "./flow.js";
import { addressOfNode, endsOf, type Target } from "./target.js";

const PAUSE: Millis = 20;

export interface Way {
  from: string;
  target: Target;
  family: Family;
}

function mayChange(stage: Stage, { from, target }: Way): boolean {
  return [from, ...("node" in target ? [target.node] : [])].some((name) => stage.plan.nodes.get(name)!.selfAddressed);
}

/** Differs whenever either end has other addresses. Nothing, while the target has none. */
function stateOf(stage: Stage, { from, target, family }: Way): string | undefined {
  const address = "node" in target ? addressOfNode(stage, target, family) : target.prefix;
  return address && [address, ...addressesOf(stage.testbed.node(from).kernel, family, true)].join();
}

/** Calls `changed` each time that the ends have new addresses, until the work is done. */
function follow(stage: Stage, way: Way, work: Promise<unknown>, changed: () => void): void {
  if (!mayChange(stage, way)) return;
  let [known, done] = [stateOf(stage, way), false];
  const finish = (): boolean => (done = true);
  work.then(finish, finish);
  const watch = async (): Promise<void> => {
    while ((await stage.nextChange(stage.now() + PAUSE, Infinity), !done)) {
      const state = stateOf(stage, way);
      if (state !== undefined && state !== known) changed();
      known = state ?? known;
    }
  };
  stage.beside(watch());
}

export function redirectOnRenumbering(stage: Stage, way: Way, flow: RunningFlow): void {
  const { target, family } = way;
  if (!("node" in target)) return;
  const redirect = (): void => {
    const address = addressOfNode(stage, target, family);
    if (address !== undefined) flow.redirect?.(address);
  };
  // Starting a flow takes time on real kernels.
  if (mayChange(stage, way)) redirect();
  follow(stage, way, flow.figures, redirect);
}

/** Waits for the target to have an address. Throws if it has none at the deadline. */
export async function awaitEnds(stage: Stage, way: Way, deadline: Millis): Promise<FlowEnds> {
  while (mayChange(stage, way) && stateOf(stage, way) === undefined && stage.now() < deadline)
    await stage.nextChange(stage.now() + PAUSE, deadline);
  return endsOf(stage, way.from, way.target, way.family);
}

/** A ping to an address that the sender has too never leaves it. */
async function awaitDistinctEnds(stage: Stage, way: Way, deadline: Millis): Promise<FlowEnds> {
  for (;;) {
    const ends = await awaitEnds(stage, way, deadline);
    const own = addressesOf(stage.testbed.node(way.from).kernel, way.family);
    if (!mayChange(stage, way) || !own.includes(ends.address)) return ends;
    if (stage.now() >= deadline) throw new Error(`${way.from} has ${ends.address} too, and would answer itself`);
    await stage.nextChange(stage.now() + PAUSE, deadline);
  }
}

/** Sends until there is an answer, and starts anew whenever an end is renumbered. */
export async function probeFollowing(
  stage: Stage,
  way: Way,
  shape: FlowShape,
  within: Millis,
): Promise<{ ends: FlowEnds; figures: FlowFigures }> {
  const deadline = stage.now() + within;
  for (;;) {
    const ends = await awaitDistinctEnds(stage, way, deadline);
    const before = stateOf(stage, way);
    const flow = await stage.flows.launch(shape, ends, Math.max(0, Math.min(within, deadline - stage.now())));
    let outdated = false;
    const abandon = (): void => {
      outdated = true;
      flow.end("cut");
    };
    if (mayChange(stage, way) && stateOf(stage, way) !== before) abandon();
    else follow(stage, way, flow.figures, abandon);
    const figures = await flow.figures;
    if (!outdated || figures.meanLatencySeconds !== undefined || stage.now() >= deadline) return { ends, figures };
  }
}
