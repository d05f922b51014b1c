// Runs a program on a node of a cluster with this process's own streams, as `kubectl exec -it` does.
import { PassThrough } from "node:stream";
import { MachineError } from "../../../daemon/input/errors.js";
import type { ClusterRecord } from "../../machine/lab-directory.js";
import type { PodEntrance } from "../common/testbed.js";
import { Cluster } from "./cluster.js";
import { execInPod } from "./exec.js";

/** Gives its exit code. The signals that are `passedOn` go to it, and do not end this process. */
export async function execAttached(
  record: ClusterRecord,
  { pod, file }: PodEntrance,
  passedOn: Iterable<NodeJS.Signals>,
): Promise<number> {
  const { stdin, stdout, stderr } = process;
  const cluster = new Cluster(record);
  const tty = Boolean(stdin.isTTY && stdout.isTTY);
  // Kubernetes has no way to signal a command, so another one does it.
  const pass = (signal: string): Promise<unknown> =>
    execInPod(cluster, pod, ["signal", file, signal], {
      stdin: null,
      stdout: new PassThrough(),
      stderr: null,
      tty: false,
    });
  for (const signal of passedOn) process.on(signal, () => void pass(signal).catch(() => undefined));
  try {
    if (tty) stdin.setRawMode(true);
    const streams = { stdin, stdout, stderr: tty ? null : stderr, tty };
    const outcome = await (await execInPod(cluster, pod, ["enter", file], streams)).ended;
    if (typeof outcome === "string") throw new MachineError(`the pod ${pod} was lost: ${outcome}`);
    return outcome;
  } finally {
    if (tty) stdin.setRawMode(false);
    stdin.destroy();
  }
}
