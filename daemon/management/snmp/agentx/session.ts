// One connection to the master, with one session on it (RFC 2741 §7.1). They end together.
import type { Duplex } from "node:stream";
import { messageOf } from "../../../input/errors.js";
import type { Clock, Timer } from "../../../protocols/host/context.js";
import { MalformedError } from "../../../wire/bytes.js";
import type { Millis } from "../../../wire/time-value.js";
import { decodeHeader, decodePdu, PduStream } from "./decode.js";
import { type Body, closeBody, encodePdu, responseBody } from "./encode.js";
import { ErrorStatus, type Outcome, type Pdu, PduType } from "./pdu.js";
import type { Responder } from "./responder.js";

export const PATIENCE: Millis = 10_000;

/** A master that reads nothing, or asks without waiting for answers, must not fill our memory. */
const MOST_UNSENT = 4 << 20;
const MOST_UNANSWERED = 1024;

export class Session {
  private id: number | undefined;
  private packetId = 0;
  private ended = false;
  private readonly awaited = new Map<number, { resolve: (response: Pdu) => void; deadline: Timer }>();
  /** Requests are answered in turn, since a set takes a while. */
  private turn = Promise.resolve();
  private unanswered = 0;

  constructor(
    private readonly socket: Duplex,
    private readonly clock: Clock,
    private readonly responder: Responder,
    private readonly onEnd: (reason: string) => void,
  ) {
    const stream = new PduStream();
    socket.on("error", (error) => this.end(error.message));
    socket.on("close", () => this.end("the master has gone"));
    socket.on("data", (chunk: Buffer) => {
      try {
        for (const bytes of stream.push(chunk)) this.receive(bytes);
      } catch (error) {
        this.end(messageOf(error));
      }
    });
  }

  /** Gives the master's response. If the session ends first, that never comes. */
  ask(body: Body): Promise<Pdu> {
    return new Promise((resolve) => {
      if (this.ended) return;
      const deadline = this.clock.after(PATIENCE, () => this.end("the master does not answer"));
      const packetId = (this.packetId = (this.packetId % 0x7fff_ffff) + 1);
      this.awaited.set(packetId, { resolve, deadline });
      this.write(encodePdu(body, { sessionId: this.id ?? 0, transactionId: 0, packetId }));
    });
  }

  close(): void {
    if (this.id !== undefined) void this.ask(closeBody());
    this.end("closed");
  }

  end(reason: string): void {
    if (this.ended) return;
    this.ended = true;
    for (const { deadline } of this.awaited.values()) deadline.cancel();
    this.awaited.clear();
    this.socket.destroy();
    void this.turn.then(() => this.responder.abandon());
    this.onEnd(reason);
  }

  private receive(bytes: Uint8Array): void {
    const header = decodeHeader(bytes);
    if (header.type === PduType.RESPONSE) return this.takeResponse(parsed(bytes));
    if (++this.unanswered > MOST_UNANSWERED) return this.end("the master asks faster than it can be answered");
    this.turn = this.turn
      .then(async () => {
        // A set that the master has seen through must not be undone because the session ended just afterwards.
        if (this.ended && header.type !== PduType.CLEANUP_SET) return;
        const outcome = await this.outcomeOf(parsed(bytes));
        this.unanswered--;
        if (outcome) this.write(encodePdu(responseBody(outcome), header));
        if (header.type === PduType.CLOSE && header.sessionId === this.id) this.end("the master closed the session");
      })
      .catch((error: unknown) => this.end(messageOf(error)));
  }

  /** §7.2.2. */
  private async outcomeOf(request: Pdu | undefined): Promise<Outcome | undefined> {
    if (!request) return bare("parseError");
    if (request.sessionId !== this.id) return bare("notOpen");
    return request.type === PduType.CLOSE ? bare("noError") : this.responder.answer(request);
  }

  private takeResponse(response: Pdu | undefined): void {
    const request = response && this.awaited.get(response.packetId);
    if (!request) return;
    this.awaited.delete(response.packetId);
    request.deadline.cancel();
    // The first is to the Open PDU.
    this.id ??= response.sessionId;
    request.resolve(response);
  }

  private write(bytes: Uint8Array): void {
    if (this.socket.writableLength > MOST_UNSENT) this.end("the master does not read");
    if (!this.ended) this.socket.write(bytes);
  }
}

function bare(status: keyof typeof ErrorStatus): Outcome {
  return { error: ErrorStatus[status], index: 0, varbinds: [] };
}

function parsed(bytes: Uint8Array): Pdu | undefined {
  try {
    return decodePdu(bytes);
  } catch (error) {
    if (error instanceof MalformedError) return undefined;
    throw error;
  }
}
