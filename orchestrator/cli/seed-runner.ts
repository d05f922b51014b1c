// Runs one scenario with seed after seed, in this process or in one of its own that lasts for the whole hunt.
import { execaNode } from "execa";
import { type RunOptions, runPlan } from "../engine/run.js";
import { SEEN_TO_ITS_END } from "../machine/interruption.js";
import { labProgram } from "../package.js";
import { planOfPortable, type PortableScenario } from "../scenario/portable.js";
import { answerOf, type WorkAnswer } from "./work-answer.js";

const WORKER = labProgram("seed-worker");

export interface SeedOrder {
  scenario: PortableScenario;
  options: RunOptions;
}

export interface SeedRunner {
  run(order: SeedOrder): Promise<WorkAnswer>;
  close(): Promise<void>;
}

export function runSeed({ scenario, options }: SeedOrder, signal?: AbortSignal): Promise<WorkAnswer> {
  return answerOf(() => runPlan(planOfPortable(scenario, options), { ...options, signal }));
}

export function ownRunner(signal: AbortSignal): SeedRunner {
  return { run: (order) => runSeed(order, signal), close: () => Promise.resolve() };
}

export function workerRunner(signal: AbortSignal): SeedRunner {
  const worker = execaNode(WORKER, { ...SEEN_TO_ITS_END, ipc: true, cancelSignal: signal, buffer: { ipc: false } });
  return {
    async run(order) {
      try {
        const [answer] = await Promise.all([worker.getOneMessage(), worker.sendMessage(order)]);
        return answer as WorkAnswer;
      } catch (cause) {
        const { stderr, shortMessage } = await worker;
        signal.throwIfAborted();
        throw new Error(`seed ${order.options.seed}: ${stderr || shortMessage}`, { cause });
      }
    },
    async close() {
      if (worker.connected) worker.disconnect();
      await worker;
    },
  };
}
