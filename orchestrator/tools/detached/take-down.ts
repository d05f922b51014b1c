import { setTimeout } from "node:timers/promises";
import { MachineError } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { ownerState } from "../../machine/owner.js";
import { sendSignal } from "../../machine/processes.js";
import type { RecordedLab } from "./inventory.js";
import { type Sweeping, sweepLabs } from "./sweep.js";

const PATIENCE: Millis = 60_000;
const PATIENCE_PER_NODE: Millis = 1000;
const POLL_INTERVAL: Millis = 20;

/** Each owner is asked to remove its lab. Whatever it leaves is then removed as a dead lab's would be. */
export async function takeDown(labs: readonly RecordedLab[], force = false): Promise<Sweeping> {
  for (const { id, record } of labs) {
    await end(record.owner, ["SIGTERM", "SIGCONT"], PATIENCE + PATIENCE_PER_NODE * record.nodes);
    await end(record.owner, ["SIGKILL"], PATIENCE);
    if (ownerState(record.owner).state !== "dead")
      throw new MachineError(`the owner of ${id} cannot be ended from here; run this where the lab was started`);
  }
  return sweepLabs(labs, force);
}

async function end(mark: string, signals: NodeJS.Signals[], timing: Millis): Promise<void> {
  const owner = ownerState(mark);
  if (owner.state !== "alive") return;
  for (const signal of signals) sendSignal(owner.pid, signal);
  const deadline = performance.now() + timing;
  while (ownerState(mark).state === "alive" && performance.now() < deadline) await setTimeout(POLL_INTERVAL);
}
