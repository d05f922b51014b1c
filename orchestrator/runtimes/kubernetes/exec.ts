// Starts one of the agent's roles in a pod, with streams through the API server.
import type { Readable, Writable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { Exec, type V1Status } from "@kubernetes/client-node";
import { MachineError } from "../../../daemon/input/errors.js";
import { AGENT_COMMAND } from "./agent-image.js";
import { type Cluster, RBAC_REMEDY, REQUEST_TIMEOUT } from "./cluster.js";
import { AGENT_CONTAINER } from "./job-manifest.js";

export interface Execution {
  /** With its exit code, or else with what went wrong. */
  ended: Promise<number | string>;
  hangUp: () => void;
}

export interface Streams {
  stdin: Readable | null;
  stdout: Writable;
  stderr: Writable | null;
  tty: boolean;
}

export async function execInPod(
  cluster: Cluster,
  pod: string,
  words: readonly string[],
  { stdin, stdout, stderr, tty }: Streams,
): Promise<Execution> {
  let status: V1Status | undefined;
  const command = [...AGENT_COMMAND, ...words];
  const opening = new Exec(cluster.config).exec(
    ...([cluster.namespace, pod, AGENT_CONTAINER, command, stdout, stderr, stdin, tty] as const),
    (told) => (status = told),
  );
  const late = setTimeout(REQUEST_TIMEOUT, undefined, { ref: false }).then(() =>
    Promise.reject(new Error("no answer")),
  );
  const socket = await Promise.race([opening, late]).catch((error: { message?: string }) => {
    // One that opens after all would hold an agent that nobody talks to.
    opening.then((opened) => opened.terminate()).catch(() => undefined);
    const remedy = error.message?.includes("403") ? RBAC_REMEDY : "check that the API server reaches its kubelets";
    throw new MachineError(`cannot reach the pod ${pod} (${error.message}); ${remedy}`);
  });
  const ended = new Promise<number | string>((resolve) =>
    socket.once("close", () => resolve(status ? outcomeOf(status) : "the connection to it broke")),
  );
  return { ended, hangUp: () => socket.terminate() };
}

function outcomeOf({ status, details, message = "" }: V1Status): number | string {
  const code = details?.causes?.find(({ reason }) => reason === "ExitCode")?.message;
  return status === "Success" ? 0 : code === undefined ? message : Number(code);
}
