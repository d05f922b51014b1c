// Runs scenario after scenario, in this process or in a worker, which answers each request with how the run ended.
import { execaNode } from "execa";
import { MachineError } from "../../daemon/input/errors.js";
import { type FileCopies, supplyFiles } from "../../daemon/input/text-file.js";
import { planOfPortable, type PortableScenario } from "../engine/load-plan.js";
import { SEEN_TO_ITS_END } from "../machine/interruption.js";
import { labProgram } from "../package.js";
import { filesOfRun, withOutputDirectory } from "../report/output.js";
import { TerminalReport } from "../report/terminal.js";
import type { Output } from "../report/verdict-line.js";
import { attemptPlan, type Ending, type RunOptions } from "../tools/run.js";
import { endingOf, type WorkAnswer } from "../tools/work-answer.js";

const WORKER = labProgram("worker");

export interface WorkRequest {
  scenario: PortableScenario;
  options: RunOptions;
  /** Nobody has reserved the run's files, and so it holds `out` itself. */
  holdsOutput?: boolean;
  /** All that the scenario reads, for a machine that does not have it. */
  files?: FileCopies;
  /** The run is told as it happens, in words for this output. */
  toldTo?: Omit<Output, "write">;
}

/** Gets the words of a run that is told. */
export type Listener = (text: string) => void;

export type WorkerMessage = WorkAnswer | { told: string };

export interface PlacedEnding extends Ending {
  /** The one of a cluster's on which it ran. */
  machine?: string;
}

export interface Runner {
  run(request: WorkRequest, listener?: Listener): Promise<PlacedEnding>;
  close(): Promise<void>;
}

export async function attempt(request: WorkRequest, signal: AbortSignal, listener?: Listener): Promise<Ending> {
  const { scenario, options, holdsOutput, files, toldTo } = request;
  const report =
    toldTo && listener && new TerminalReport({ ...toldTo, write: (text) => (listener(String(text)), true) });
  try {
    supplyFiles(files);
    const plan = planOfPortable(scenario, options);
    return await withOutputDirectory(holdsOutput ? options.out : undefined, [], (output) => {
      output?.reserve(filesOfRun(plan, options.pcap));
      return attemptPlan(plan, { ...options, signal, onProgress: report?.onProgress });
    });
  } catch (error) {
    return { error };
  } finally {
    report?.rest();
  }
}

/** For one of so many that run at once. */
export function localRunner(atOnce: number, signal: AbortSignal, out: string | undefined): Runner {
  return atOnce === 1 ? ownRunner(signal) : workerRunner(signal, out);
}

function ownRunner(signal: AbortSignal): Runner {
  return { run: (request, listener) => attempt(request, signal, listener), close: () => Promise.resolve() };
}

/** The worker joins the lock on the directory `out`. */
export function workerRunner(signal: AbortSignal, out: string | undefined, cwd?: string): Runner {
  const worker = execaNode(WORKER, out === undefined ? [] : [out], {
    ...SEEN_TO_ITS_END,
    cwd,
    ipc: true,
    cancelSignal: signal,
    buffer: { ipc: false },
  });
  return {
    async run(request, listener) {
      const filter = (heard: unknown): boolean => {
        const message = heard as WorkerMessage;
        if ("told" in message) listener?.(message.told);
        return !("told" in message);
      };
      try {
        const [answer] = await Promise.all([worker.getOneMessage({ filter }), worker.sendMessage(request)]);
        return endingOf(answer as WorkAnswer, signal);
      } catch {
        return endingOfLostWorker(await worker, signal);
      }
    },
    async close() {
      if (worker.connected) worker.disconnect();
      await worker;
    },
  };
}

/** For a worker that gave no answer. */
function endingOfLostWorker(
  worker: { signal?: string; stderr: unknown; shortMessage?: string },
  signal: AbortSignal,
): Ending {
  if (signal.aborted) return { error: signal.reason };
  if (worker.signal) return { error: new MachineError(`its worker process was killed by ${worker.signal}`) };
  return { error: new Error(String(worker.stderr) || worker.shortMessage) };
}
