// What a detached lab's supervisor is told and tells: by `up` as it starts, and then on its socket, where a client
// sends one line of JSON and gets one back, or for "watch" as many as it stays for.
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { codeOf, MachineError, messageOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { PortableScenario } from "../../engine/load-plan.js";
import { errorOf, type Refusal } from "../../machine/refusal.js";
import type { StepResult } from "../../model/result.js";
import type { Entrance, PodEntrance } from "../../runtimes/common/testbed.js";
import type { RunOptions } from "../run.js";
import type { WorkAnswer } from "../work-answer.js";
import type { NetworkStatus, PathReport } from "./inspection.js";
import type { RecordedLab } from "./inventory.js";

export const LAB_SOCKET = "lab.sock";

export const PROTOCOL_VERSION = 1;

export interface LabStatus {
  /** Nodes whose daemon ended unasked, and has not been started again. */
  deadRouters: string[];
  /** The latest things that would have failed a run. */
  troubles: string[];
  warnings: string[];
}

/** `pid` is the supervisor's. */
export type NodeEntrance = (Entrance | PodEntrance) & { pid: number };

export interface Replies {
  status: LabStatus;
  nodes: LabStatus & NetworkStatus & { directory: string };
  path: PathReport[];
  enter: NodeEntrance;
  step: StepResult;
}

export type Request =
  | { command: "status" }
  | { command: "nodes" }
  | { command: "path"; from: string; to: string }
  | { command: "enter"; node: string; program: string; words: string[] }
  | { command: "step"; step: unknown }
  | { command: "watch" };

export type Question = Exclude<Request, { command: "watch" }>;

export type Reply = { result: unknown } | { error: Refusal };

export interface UpRequest {
  scenario: PortableScenario;
  /** With `keep`, the steps are run, and the lab stays only if they fail. */
  options: Omit<RunOptions, "signal" | "onProgress">;
}

/** `up` answers "ready" with STAY. If it goes away without that, the lab is removed. */
export type UpReport =
  { progress: string } | { ending: WorkAnswer } | { ready: LabStatus & { name: string } } | { error: Refusal };

export const STAY = "stay";

/** An error crosses between processes with its kind, and so keeps its exit code. */
/** A step has no limit here: it takes as long as it says. */
const ANSWER_TIMEOUT: Millis = 15_000;

export function sendToLab({ path }: RecordedLab, request: Request): Socket {
  const socket = connect({ path: join(path, LAB_SOCKET) });
  socket.write(`${JSON.stringify({ version: PROTOCOL_VERSION, ...request })}\n`);
  return socket;
}

export async function askLab<Asked extends Question>(
  lab: RecordedLab,
  request: Asked,
): Promise<Replies[Asked["command"]]> {
  const socket = sendToLab(lab, request);
  if (request.command !== "step") socket.setTimeout(ANSWER_TIMEOUT, () => socket.destroy(new Error("no answer")));
  let reply: Reply;
  try {
    const answer = await text(socket);
    if (answer === "") throw new Error("it was removed before it answered");
    reply = JSON.parse(answer) as Reply;
  } catch (error) {
    const reason = codeOf(error) === "ENOENT" ? "it is being built or removed" : messageOf(error);
    throw new MachineError(`cannot reach the lab "${lab.record.name}": ${reason}`);
  }
  if ("error" in reply) throw errorOf(reply.error);
  return reply.result as Replies[Asked["command"]];
}
