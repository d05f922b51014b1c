// Runs scenario after scenario, in this process or in a worker, which answers each request with how the run ended.
import { execaNode } from "execa";
import { MachineError } from "../../daemon/input/errors.js";
import { loadPlan, planOfPortable, type PortableScenario } from "../engine/load-plan.js";
import { SEEN_TO_ITS_END } from "../machine/interruption.js";
import { labProgram } from "../package.js";
import { filesOfRun, withOutputDirectory } from "../report/output.js";
import { attemptPlan, type Ending, type RunOptions } from "../tools/run.js";
import { endingOf, type WorkAnswer } from "../tools/work-answer.js";

const WORKER = labProgram("worker");

export interface WorkRequest {
  /** Or the path of its file. */
  scenario: PortableScenario | string;
  options: RunOptions;
  /** Nobody has reserved the run's files, and so it holds `out` itself. */
  holdsOutput?: boolean;
}

export interface Runner {
  run(request: WorkRequest): Promise<Ending>;
  close(): Promise<void>;
}

export async function attempt({ scenario, options, holdsOutput }: WorkRequest, signal?: AbortSignal): Promise<Ending> {
  try {
    const plan = typeof scenario === "string" ? await loadPlan(scenario, options) : planOfPortable(scenario, options);
    return await withOutputDirectory(holdsOutput ? options.out : undefined, [], (output) => {
      output?.reserve(filesOfRun(plan, options.pcap));
      return attemptPlan(plan, { ...options, signal });
    });
  } catch (error) {
    return { error };
  }
}

export function ownRunner(signal: AbortSignal): Runner {
  return { run: (request) => attempt(request, signal), close: () => Promise.resolve() };
}

/** The worker joins the lock on the directory `out`. */
export function workerRunner(signal: AbortSignal, out: string | undefined): Runner {
  const worker = execaNode(WORKER, out === undefined ? [] : [out], {
    ...SEEN_TO_ITS_END,
    ipc: true,
    cancelSignal: signal,
    buffer: { ipc: false },
  });
  return {
    async run(request) {
      try {
        const [answer] = await Promise.all([worker.getOneMessage(), worker.sendMessage(request)]);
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
