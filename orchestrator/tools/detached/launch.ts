// Starts a supervisor, and stays with it until its lab is up or has been removed again.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { sendSignal } from "../../machine/processes.js";
import { errorOf } from "../../machine/refusal.js";
import { labProgram } from "../../package.js";
import type { WorkAnswer } from "../work-answer.js";
import { type LabStatus, STAY, type UpRequest, type UpReport } from "./protocol.js";

const SUPERVISOR = labProgram("supervisor");

export interface Launching {
  /** What gives the supervisor its privileges. */
  prefix: readonly string[];
  signal: AbortSignal;
  onProgress: (text: string) => void;
}

/** A run that is to `keep` its lab has an ending, and is ready too only if it failed. Any other lab is ready. */
export interface Launched {
  ready?: LabStatus & { name: string };
  ending?: WorkAnswer;
}

export async function launchSupervisor(
  request: UpRequest,
  { prefix, signal, onProgress }: Launching,
): Promise<Launched> {
  signal.throwIfAborted();
  const [program, ...words] = [...prefix, process.execPath, SUPERVISOR];
  // It gets none of our streams: whoever reads `up` through a pipe would wait for the lab to end.
  const child = spawn(program, words, { detached: true, stdio: ["ignore", "ignore", "pipe", "ipc"] });
  let errorOutput = "";
  let failure: Error | undefined;
  let ready: Launched["ready"];
  let ending: Launched["ending"];
  child.stderr!.setEncoding("utf8").on("data", (piece: string) => (errorOutput += piece));
  child.on("message", (report: UpReport) => {
    if ("progress" in report) return onProgress(report.progress);
    if ("ending" in report) return void (ending = report.ending);
    if ("error" in report) return void (failure = errorOf(report.error));
    if (signal.aborted) return;
    ready = report.ready;
    child.send(STAY, () => undefined);
  });
  const running = (): boolean => child.exitCode === null && child.signalCode === null;
  signal.addEventListener("abort", () => running() && child.pid && sendSignal(child.pid, "SIGTERM"));
  child.send(request, () => undefined);

  const ended = once(child, "close");
  await Promise.race([once(child, "disconnect"), ended]);
  if (ready && !signal.aborted) {
    child.stderr!.destroy();
    child.unref();
    return { ready, ending };
  }
  await ended;
  if (ending && !failure) return { ending };
  // A failure to remove the lab matters more than the interruption that asked for it.
  if (failure?.name !== "MachineError") signal.throwIfAborted();
  const how = `the lab's supervisor ended (${child.signalCode ?? child.exitCode}) before the lab was up`;
  throw failure ?? new Error(`${how}; "manetlab clean" removes what it left\n${errorOutput}`);
}
