// Runners whose runs are done in pods, and leave here what a run on this machine would.
import { resolve } from "node:path";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { notingFiles } from "../../../daemon/input/text-file.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { planOfPortable } from "../../engine/load-plan.js";
import { inconclusive } from "../../engine/verdict.js";
import { printable } from "../../model/wording.js";
import { filesOfRun, withOutputDirectory } from "../../report/output.js";
import { checkedPodRuntime } from "../../tools/cluster/pod-runtime.js";
import { surroundingsOf } from "../../runtimes/kubernetes/surroundings.js";
import type { Ending } from "../../tools/run.js";
import { endingOf } from "../../tools/work-answer.js";
import type { Listener, PlacedEnding, Runner, WorkRequest } from "../runner.js";
import { ArrivingFiles } from "./arriving-files.js";
import type { PodNeeds, RunPod } from "./pod-job.js";
import { PodPool } from "./pod-pool.js";
import type { PodRequest } from "./runs-agent.js";

const TRIES = 3;

/** After a signal, for a run to end and its results so far to come. */
const LAST_RESULTS: Millis = 20_000;

/** The plan is made here as well, which shows every file that it reads and every one that it may write. */
async function packed({ scenario, options, toldTo }: WorkRequest): Promise<{ request: PodRequest; title: string }> {
  const [plan, files] = notingFiles(() => planOfPortable(scenario, options));
  const { name: runtime, programs } = await checkedPodRuntime(plan, options);
  const request: PodRequest = {
    // Its files are named relative to this, and the pod has another working directory.
    scenario: { ...scenario, name: resolve(scenario.name) },
    options: { ...options, runtime, image: undefined },
    ...{ files, toldTo },
    names: options.out === undefined ? undefined : filesOfRun(plan, options.pcap),
    surroundings: runtime === "sim" ? undefined : surroundingsOf(plan, programs),
  };
  return { request, title: `${plan.name}, seed ${plan.seed}` };
}

export class RunPods {
  private readonly pool: PodPool;
  private readonly busy = new Set<RunPod>();

  constructor(
    needs: PodNeeds,
    private readonly signal: AbortSignal,
  ) {
    this.pool = new PodPool(needs, signal);
    signal.addEventListener("abort", () => {
      for (const pod of this.busy) {
        void pod.link.remote.stop.asEvent();
        setTimeout(() => pod.drop(signal.reason), LAST_RESULTS).unref();
      }
    });
  }

  /** Once this is set, every run ends with it. */
  get failure(): unknown {
    return this.pool.failure;
  }

  /** One that `keepsPod` has the same for all its runs, unless that is lost. */
  runner({ keepsPod = false } = {}): Runner {
    let pod: RunPod | undefined;
    const take = async (): Promise<RunPod> => (pod && pod.loss === undefined ? pod : (pod = await this.pool.borrow()));
    const release = (): void => {
      if (pod) this.pool.giveBack(pod);
      pod = undefined;
    };
    return {
      run: (request, listener) =>
        this.run(request, take, listener)
          .catch((error: unknown) => ({ error }))
          .finally(() => keepsPod || release()),
      close: () => Promise.resolve(release()),
    };
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private async run(work: WorkRequest, take: () => Promise<RunPod>, listener?: Listener): Promise<PlacedEnding> {
    const { request, title } = await packed(work);
    return withOutputDirectory(work.holdsOutput ? work.options.out : undefined, [], async (output) => {
      output?.reserve(request.names!);
      for (let tries = 1; ; tries++) {
        const pod = await take();
        const ending = await this.attempt(pod, request, listener);
        if (ending) return { ...ending, machine: pod.link.pod.machine };
        this.signal.throwIfAborted();
        const loss = messageOf(pod.loss);
        if (tries === TRIES) throw new MachineError(`the run lost its pod ${TRIES} times; at last, ${loss}`);
        process.stderr.write(printable(`${title}: ${loss.split(/[;\n]/)[0]}; trying again\n`));
      }
    });
  }

  /** Nothing, if the pod was lost. */
  private async attempt(pod: RunPod, request: PodRequest, listener?: Listener): Promise<Ending | undefined> {
    const { link } = pod;
    this.signal.throwIfAborted();
    pod.listener = listener;
    this.busy.add(pod);
    try {
      const ending = endingOf(await link.remote.run(request), this.signal);
      // In a pod that is being ended, a daemon or the worker may die first, which must not pass for a verdict.
      const fate = ending.result?.passed ? undefined : await pod.fate();
      if (fate === undefined) return await withFiles(ending, pod, request);
      pod.drop(new MachineError(`the agent on ${link.pod.machine} was lost: ${fate}; run it again`));
    } catch (error) {
      if (pod.loss === undefined) throw error;
    } finally {
      this.busy.delete(pod);
    }
    return undefined;
  }
}

/** Each piece is asked for when the last is on the disk, so little is ever held in memory. */
async function withFiles(ending: Ending, pod: RunPod, { options, names }: PodRequest): Promise<Ending> {
  const { result } = ending;
  if (!names || (options.onlyFailures && result?.passed)) return ending;
  const files = new ArrivingFiles(options.out!, names);
  try {
    for (let pieces; (pieces = await pod.link.remote.nextPieces()).length > 0;)
      for (const piece of pieces) files.add(piece);
    files.keep();
    return ending;
  } catch (error) {
    if (pod.loss !== undefined) throw error;
    // A pass whose files are not all there is no pass.
    return { result: result?.passed ? inconclusive(result, messageOf(error)) : result, error };
  } finally {
    files.discard();
  }
}
