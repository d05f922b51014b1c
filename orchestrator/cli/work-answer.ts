// How a run ended, as plain data that a worker can send.
import { InputError, MachineError } from "../../daemon/input/errors.js";
import type { RunResult } from "../engine/result.js";

/** `unrun` says why this machine could not run it. */
export type Ending = { result: RunResult } | { unrun: string };

export type WorkAnswer = Ending | { badInput: string };

export async function answerOf(run: () => Promise<RunResult>): Promise<WorkAnswer> {
  try {
    return { result: await run() };
  } catch (error) {
    if (error instanceof InputError) return { badInput: error.message };
    if (error instanceof MachineError) return { unrun: error.message };
    throw error;
  }
}
