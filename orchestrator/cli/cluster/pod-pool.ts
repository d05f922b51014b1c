// Lends pods to runs in the order in which they ask. The cluster is first asked when a run needs a pod.
import { PodJob, type PodNeeds, type RunPod, type Spent } from "./pod-job.js";

/** So many Jobs in a row may lose their pods before any can be used. */
const FALSE_STARTS = 3;

export class PodPool {
  /** Why there will be no more pods. */
  failure: unknown;
  private job: PodJob | undefined;
  /** Of the last Job that was spent. */
  private removal: Promise<void> | undefined;
  private leftBehind: { error: unknown } | undefined;
  private falseStarts = 0;
  private idle: RunPod[] = [];
  private readonly waiting: { resolve(pod: RunPod): void; reject(error: unknown): void }[] = [];

  constructor(
    private readonly needs: PodNeeds,
    signal: AbortSignal,
  ) {
    if (signal.aborted) this.fail(signal.reason);
    signal.addEventListener("abort", () => this.fail(signal.reason));
  }

  borrow(): Promise<RunPod> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ resolve, reject });
      this.serve();
    });
  }

  giveBack(pod: RunPod): void {
    this.idle.push(pod);
    this.serve();
  }

  /** Throws if a Job could not be removed. */
  async close(): Promise<void> {
    this.removeJob();
    await this.removal;
    if (this.leftBehind) throw this.leftBehind.error;
  }

  private serve(): void {
    const { waiting, failure } = this;
    if (failure !== undefined) for (const waiter of waiting.splice(0)) waiter.reject(failure);
    this.idle = this.idle.filter(({ loss }) => loss === undefined);
    while (waiting.length > 0 && this.idle.length > 0) waiting.shift()!.resolve(this.idle.shift()!);
    // The pods of a Job that is being removed still count against a quota.
    if (waiting.length > 0 && !this.job && !this.removal) this.startJob();
  }

  private startJob(): void {
    const onPod = (pod: RunPod): void => {
      this.falseStarts = 0;
      this.giveBack(pod);
    };
    // A new Job starts at once. The old one would wait ever longer to replace its pods, and not at all if their
    // streams broke, since they then end in order.
    const onSpent = ({ error, lost }: Spent): void => {
      if (!lost || ++this.falseStarts > FALSE_STARTS) this.fail(error);
      this.removeJob();
    };
    try {
      this.job = new PodJob(this.needs, { onPod, onSpent });
    } catch (error) {
      this.fail(error);
    }
  }

  private removeJob(): void {
    const { job } = this;
    if (!job) return;
    this.job = undefined;
    this.removal = job
      .remove()
      .catch((error: unknown) => void (this.leftBehind ??= { error }))
      .then(() => {
        this.removal = undefined;
        this.serve();
      });
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    this.serve();
  }
}
