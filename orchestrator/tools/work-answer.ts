// How a run ended, as plain data that another process can send.
import { InputError, MachineError, messageOf } from "../../daemon/input/errors.js";
import { Interrupted } from "../machine/interruption.js";
import type { Ending } from "./run.js";

export interface WorkAnswer extends Pick<Ending, "result" | "totals"> {
  error?: { kind: "input" | "machine" | "signal" | "internal"; message: string };
}

export function answerOf(ending: Ending): WorkAnswer {
  const { result, totals, error } = ending;
  if (!("error" in ending)) return { result, totals };
  const message = messageOf(error);
  if (error instanceof InputError) return { result, error: { kind: "input", message } };
  if (error instanceof MachineError) return { result, error: { kind: "machine", message } };
  if (error instanceof Interrupted) return { result, error: { kind: "signal", message } };
  return { result, error: { kind: "internal", message: (error as Error).stack ?? message } };
}

/** The parent ends its workers with SIGTERM, whichever signal it got. One that is ended by itself stops no other. */
export function endingOf({ result, totals, error }: WorkAnswer, signal: AbortSignal): Ending {
  if (!error) return { result, totals };
  if (error.kind === "signal" && signal.aborted) return { result, error: signal.reason };
  const Kind = { input: InputError, machine: MachineError, signal: MachineError, internal: Error }[error.kind];
  return { result, error: new Kind(error.message) };
}
