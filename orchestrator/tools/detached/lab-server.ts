// The supervisor's end of a detached lab's socket.
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { pipeline, Readable } from "node:stream";
import * as z from "zod";
import { InputError, MachineError } from "../../../daemon/input/errors.js";
import { refusalOf } from "../../machine/refusal.js";
import { PROTOCOL_VERSION, type Reply, type Request } from "./protocol.js";

const LONGEST_REQUEST = 1 << 20;

const requestSchema: z.ZodType<Request> = z.discriminatedUnion("command", [
  z.object({ command: z.literal("status") }),
  z.object({ command: z.literal("nodes") }),
  z.object({ command: z.literal("path"), from: z.string(), to: z.string() }),
  z.object({
    command: z.literal("enter"),
    node: z.string(),
    program: z.string().default(""),
    words: z.array(z.string()).default([]),
  }),
  z.object({ command: z.literal("step"), step: z.unknown() }),
  z.object({ command: z.literal("watch") }),
]);

/** May give a promise, or a stream that is sent as it is. Throws to refuse. */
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
    void replyTo(text.split("\n")[0]!, answer).then((reply) => {
      if (!("result" in reply && reply.result instanceof Readable)) client.end(`${JSON.stringify(reply)}\n`);
      else pipeline(reply.result, client, () => undefined);
    });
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
