import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { codeOf, MachineError, messageOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { RecordedLab } from "./inventory.js";
import { errorOf, LAB_SOCKET, PROTOCOL_VERSION, type Replies, type Reply, type Request } from "./protocol.js";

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
