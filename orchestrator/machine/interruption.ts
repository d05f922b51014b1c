import { setMaxListeners } from "node:events";
import { once } from "node:events";
import { constants } from "node:os";

export const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** As a shell reports death by that signal. */
export function exitCodeFor(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

export class Interrupted extends Error {
  override name = "Interrupted";
  readonly exitCode: number;

  constructor(signal: NodeJS.Signals) {
    super(`interrupted by ${signal}`);
    this.exitCode = exitCodeFor(signal);
  }
}

/** execa's options for a child that has a lab: it is asked to stop, and never killed, so that it can remove that. */
export const SEEN_TO_ITS_END = { forceKillAfterDelay: false, reject: false, cleanup: false } as const;

let first: Interrupted | undefined;

/** The first signal that this process has caught. */
export function caughtSignal(): Interrupted | undefined {
  return first;
}

/** Whatever would end the process ends the lab instead, so that it is removed first. A second Ctrl-C changes nothing. */
export function interruption({ outlivesParent = false } = {}): AbortSignal {
  const controller = new AbortController();
  for (const signal of ENDING_SIGNALS) process.on(signal, () => controller.abort((first ??= new Interrupted(signal))));
  process.on("uncaughtException", (error) => controller.abort(error));
  if (process.send && !outlivesParent) {
    const orphaned = (): void => controller.abort(new Interrupted("SIGHUP"));
    if (process.connected) process.on("disconnect", orphaned);
    else orphaned();
  }
  return controller.signal;
}

/** Gives up on work that makes nothing which would have to be removed. */
export async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  const settled = new AbortController();
  const ignore = (): undefined => undefined;
  const finished = work.then(ignore, ignore);
  if (signal && !signal.aborted) await Promise.race([finished, once(signal, "abort", settled).catch(ignore)]);
  settled.abort();
  signal?.throwIfAborted();
  return work;
}

/** Any number may listen to its signal. */
export function newController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
