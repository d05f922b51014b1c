// `--cluster`, as the commands see it. Only a command that uses it loads the Kubernetes client.
import { Option } from "commander";
import type { PodNeeds } from "./pod-job.js";
import type { RunPods } from "./run-pods.js";

export type { PodNeeds };

/** Each asks for a core. A small cluster starts those that fit, and a shared one is not filled unasked. */
export const USUAL_PODS = 8;

export function clusterOption(): Option {
  return new Option(
    "--cluster",
    "do the runs in the pods of a Kubernetes Job, in netns or sim; --jobs is their number",
  );
}

/** Without `needs`, the work gets no pods. Otherwise they have gone when this returns. */
export async function withPods<T>(
  needs: PodNeeds | undefined,
  signal: AbortSignal,
  work: (pods: RunPods | undefined) => Promise<T>,
): Promise<T> {
  const pods = needs && new (await import("./run-pods.js")).RunPods(needs, signal);
  try {
    return await work(pods);
  } finally {
    await pods?.close();
  }
}
