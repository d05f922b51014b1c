// Runs one scenario with seed after seed, in this process or in one of its own that lasts for the whole hunt.
import { execaNode } from "execa";
import { planOfPortable, type PortableScenario } from "../engine/portable.js";
import { SEEN_TO_ITS_END } from "../machine/interruption.js";
import { labProgram } from "../package.js";
import { attemptPlan, type Ending, type RunOptions } from "../tools/run.js";
import { endingOf, endingOfLostWorker, type WorkAnswer } from "./work-answer.js";

const WORKER = labProgram("seed-worker");

export interface SeedOrder {
  scenario: PortableScenario;
  options: RunOptions;
}

export interface SeedRunner {
  run(order: SeedOrder): Promise<Ending>;
  close(): Promise<void>;
}

export async function runSeed({ scenario, options }: SeedOrder, signal?: AbortSignal): Promise<Ending> {
  try {
    return await attemptPlan(planOfPortable(scenario, options), { ...options, signal });
  } catch (error) {
    return { error };
  }
}

export function ownRunner(signal: AbortSignal): SeedRunner {
  return { run: (order) => runSeed(order, signal), close: () => Promise.resolve() };
}

export function workerRunner(signal: AbortSignal, out: string | undefined): SeedRunner {
  const worker = execaNode(WORKER, out === undefined ? [] : [out], {
    ...SEEN_TO_ITS_END,
    ipc: true,
    cancelSignal: signal,
    buffer: { ipc: false },
  });
  return {
    async run(order) {
      try {
        const [answer] = await Promise.all([worker.getOneMessage(), worker.sendMessage(order)]);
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
