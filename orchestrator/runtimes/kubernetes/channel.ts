// Calls in both directions between the controller and an agent, over one ordered stream.
import type { Readable, Writable } from "node:stream";
import { type BirpcReturn, createBirpc } from "birpc";
import { Packr } from "msgpackr";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { errorOf, type Refusal, refusalOf } from "../../machine/refusal.js";

const LENGTH = 4;
const TICK: Millis = 1000;

/** Unlike JSON it keeps Infinity, undefined, maps and octets, and unlike V8's format it is the same on every Node. */
const packr = new Packr({ copyBuffers: true });

/** The other side's functions. Each also has `asEvent`, which waits for no answer. */
export type Remote<Functions extends object> = BirpcReturn<Functions, object>;

interface Patience {
  seconds: number;
  onSilence(): void;
}

/** Calls begin in the order in which they were made, and an answer comes after all that was sent before it. */
export class Channel<Theirs extends object> {
  readonly remote: Remote<Theirs>;
  private failure: Error | undefined;
  private pieces: Buffer[] = [];
  private held = 0;
  private wanted = LENGTH;
  private silentSeconds = 0;
  private readonly ticker: NodeJS.Timeout;

  constructor(
    input: Readable,
    private readonly output: Writable,
    own: object,
    patience: Patience,
  ) {
    this.remote = createBirpc<Theirs, object>(own, {
      timeout: -1,
      post: (message: { i?: string; t: string }) => {
        // Only a call has anyone to tell.
        if (!this.failure) this.send(packr.pack(message));
        else if (message.t === "q" && message.i !== undefined) throw this.failure;
      },
      on: (hear) => void input.on("data", (piece: Buffer) => this.receive(piece, hear)),
      serialize: (message: { e?: unknown }) => (message.e ? { ...message, e: refusalOf(message.e) } : message),
      deserialize: (message: { e?: Refusal }) => (message.e ? { ...message, e: errorOf(message.e) } : message),
    });
    // Ticks are counted, not time, so that a stall on this side is not taken for silence on the other.
    this.ticker = setInterval(() => {
      this.send(Buffer.alloc(0));
      if (++this.silentSeconds === patience.seconds) patience.onSilence();
    }, TICK).unref();
  }

  /** Every call, waiting or yet to come, fails with this. */
  close(reason: Error): void {
    clearInterval(this.ticker);
    const failure = (this.failure ??= reason);
    void this.remote.$rejectPendingCalls(({ reject }) => reject(failure));
  }

  private send(body: Buffer): void {
    const header = Buffer.alloc(LENGTH);
    header.writeUInt32BE(body.length);
    this.output.write(Buffer.concat([header, body]));
  }

  private receive(piece: Buffer, hear: (message: unknown) => void): void {
    this.silentSeconds = 0;
    this.pieces.push(piece);
    if ((this.held += piece.length) < this.wanted) return;
    let rest = Buffer.concat(this.pieces);
    const needed = (): number => LENGTH + (rest.length < LENGTH ? 0 : rest.readUInt32BE());
    for (let end; (end = needed()) <= rest.length; rest = rest.subarray(end))
      if (end > LENGTH && !this.failure) hear(packr.unpack(rest.subarray(LENGTH, end)));
    [this.pieces, this.held, this.wanted] = [[rest], rest.length, needed()];
  }
}
