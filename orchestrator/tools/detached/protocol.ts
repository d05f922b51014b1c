// What a detached lab's supervisor is told and tells: by `up` as it starts, and then on its socket, where a client
// sends one line of JSON and gets one back.
import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import * as z from "zod";
import { codeOf, InputError, MachineError, messageOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { PortableScenario } from "../../engine/load-plan.js";
import type { StepResult } from "../../model/result.js";
import type { Entrance } from "../../runtimes/linux/node-runtime.js";
import type { RunOptions } from "../run.js";
import type { WorkAnswer } from "../work-answer.js";
import type { NetworkStatus, PathReport } from "./inspection.js";
import type { RecordedLab } from "./inventory.js";

export const LAB_SOCKET = "lab.sock";

const PROTOCOL_VERSION = 1;

export interface LabStatus {
  /** Nodes whose daemon ended unasked, and has not been started again. */
  deadRouters: string[];
  /** The latest things that would have failed a run. */
  troubles: string[];
  warnings: string[];
}

export interface NodeEntrance extends Entrance {
  /** The supervisor. */
  pid: number;
}

export interface Replies {
  status: LabStatus;
  nodes: LabStatus & NetworkStatus & { directory: string };
  path: PathReport[];
  enter: NodeEntrance;
  step: StepResult;
}

export type Request = z.output<typeof requestSchema>;

export interface Refusal {
  kind: string;
  message: string;
}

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
export function refusalOf(error: unknown): Refusal {
  return { kind: error instanceof Error ? error.name : "Error", message: messageOf(error) };
}

export function errorOf({ kind, message }: Refusal): Error {
  return new (kind === "InputError" ? InputError : kind === "MachineError" ? MachineError : Error)(message);
}

/** A step has no limit here: it takes as long as it says. */
const ANSWER_TIMEOUT: Millis = 15_000;

export async function askLab<Asked extends Request>(
  { path, record }: RecordedLab,
  request: Asked,
): Promise<Replies[Asked["command"]]> {
  const socket = connect({ path: join(path, LAB_SOCKET) });
  if (request.command !== "step") socket.setTimeout(ANSWER_TIMEOUT, () => socket.destroy(new Error("no answer")));
  socket.write(`${JSON.stringify({ version: PROTOCOL_VERSION, ...request })}\n`);
  let reply: Reply;
  try {
    const answer = await text(socket);
    if (answer === "") throw new Error("it was removed before it answered");
    reply = JSON.parse(answer) as Reply;
  } catch (error) {
    const reason = codeOf(error) === "ENOENT" ? "it is being built or removed" : messageOf(error);
    throw new MachineError(`cannot reach the lab "${record.name}": ${reason}`);
  }
  if ("error" in reply) throw errorOf(reply.error);
  return reply.result as Replies[Asked["command"]];
}

const LONGEST_REQUEST = 1 << 20;

const requestSchema = z.discriminatedUnion("command", [
  z.object({ command: z.literal("status") }),
  z.object({ command: z.literal("nodes") }),
  z.object({ command: z.literal("path"), from: z.string(), to: z.string() }),
  z.object({ command: z.literal("enter"), node: z.string(), program: z.string().default("") }),
  z.object({ command: z.literal("step"), step: z.unknown() }),
]);

/** May give a promise. Throws to refuse. */
type Answer = (request: Request) => unknown;

/** Gives the function that stops it. */
export async function serveLab(path: string, answer: Answer): Promise<() => void> {
  const server = createServer({ allowHalfOpen: true }, (client) => serve(client, answer));
  // The mask makes the socket its owner's alone from the first moment.
  const mask = process.umask(0o177);
  server.listen({ path });
  process.umask(mask);
  await once(server, "listening");
  return () => void server.close();
}

function serve(client: Socket, answer: Answer): void {
  let text = "";
  const respond = (): void => {
    client.off("data", onData).off("end", respond);
    void replyTo(text.split("\n")[0]!, answer).then((reply) => client.end(`${JSON.stringify(reply)}\n`));
  };
  const onData = (piece: string): void => {
    text += piece;
    if (text.length > LONGEST_REQUEST) client.destroy();
    else if (piece.includes("\n")) respond();
  };
  client.on("error", () => client.destroy());
  client.setEncoding("utf8").on("data", onData).on("end", respond);
}

async function replyTo(line: string, answer: Answer): Promise<Reply> {
  try {
    const written = JSON.parse(line) as { version?: unknown } | null;
    if (written?.version !== PROTOCOL_VERSION)
      throw new MachineError('this lab was made by another version of manetlab; take it "down" and "up" again');
    const { data: request } = requestSchema.safeParse(written);
    if (!request) throw new InputError("the lab does not know this request");
    return { result: await answer(request) };
  } catch (error) {
    return { error: refusalOf(error) };
  }
}
