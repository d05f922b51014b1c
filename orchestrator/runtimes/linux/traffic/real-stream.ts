// TCP on real kernels, measured where it is read. The sender's process is in its namespace.
import { connect, createServer, type Socket } from "node:net";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import { familyOf } from "../../../../daemon/wire/address.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { FLOW_FILLER, FLOW_PORTS } from "../../../medium/lab-packets.js";
import { fineSeconds, type FlowSpec, type StreamShape } from "../../../model/flow.js";
import { type FlowEnd, whenCaughtUp } from "../../common/datagram-flow.js";
import type { RealFlow, Sighting } from "./messages.js";
import { bindIn, setDscp } from "./sockets.js";

const SOCK_STREAM = 1;
const CHUNK = Buffer.alloc(64 << 10, FLOW_FILLER);
const PACING_TICK: Millis = 10;
const RECONNECT_PAUSE: Millis = 100;

export function listenForStream(
  spec: FlowSpec,
  paths: Record<string, string>,
  see: (sighting: Sighting) => void,
): void {
  for (const path of Object.values(paths)) {
    const server = createServer((socket) =>
      socket
        .on("error", () => undefined)
        .on("data", ({ length }) => see({ kind: "read", at: realClock.now(), length })),
    );
    const fd = bindIn(path, familyOf(spec.address), SOCK_STREAM, spec.port);
    setDscp(fd, spec);
    server.listen({ fd });
  }
}

export class RealStream implements RealFlow {
  worstLateness: Millis = 0;
  private readonly startedAt: Millis;
  private readonly ticker: NodeJS.Timeout;
  private sender: Socket | undefined;
  private attempts = 0;
  private written = 0;
  private received = 0;
  private lastReadAt: Millis;
  private longestGap = { from: 0, lasted: 0 };
  private endedAt: Millis = Infinity;

  constructor(
    private readonly spec: FlowSpec<StreamShape>,
    private readonly ending: FlowEnd,
  ) {
    let tickedAt = (this.startedAt = this.lastReadAt = realClock.now());
    this.ticker = setInterval(() => {
      this.worstLateness = Math.max(this.worstLateness, realClock.now() - tickedAt - PACING_TICK);
      tickedAt = realClock.now();
      this.write();
    }, PACING_TICK);
    if (spec.duration !== undefined) realClock.after(spec.duration, () => this.end());
    this.connect();
  }

  private get over(): boolean {
    return this.endedAt !== Infinity;
  }

  see(sighting: Sighting): void {
    if (sighting.kind === "read" && sighting.at <= this.endedAt) this.noteRead(sighting.at, sighting.length);
  }

  /** By reset, or the kernel would go on sending what it holds, into whatever is measured next. */
  end(): void {
    if (this.over) return;
    this.endedAt = realClock.now();
    clearInterval(this.ticker);
    if (this.sender?.readyState === "open") this.sender.resetAndDestroy();
    else this.sender?.destroy();
    whenCaughtUp(this.ending, () => {
      this.noteRead(this.endedAt, 0);
      const elapsed = this.endedAt - this.startedAt;
      this.ending.finished({
        seconds: fineSeconds(elapsed),
        longestOutageSeconds: fineSeconds(this.longestGap.lasted),
        longestOutageAtSeconds: fineSeconds(this.longestGap.from),
        deliveredBytes: this.received,
        bitsPerSecond: Math.round((8000 * this.received) / elapsed),
      });
    });
  }

  /** Again whenever it fails, as with no route. The time that this takes is outage. */
  private connect(): void {
    if (this.over) return;
    const { address: host, port } = this.spec;
    // Another each time, since this one may be taken.
    const localPort = FLOW_PORTS.source + ((port + this.attempts++) % FLOW_PORTS.count);
    this.sender = connect({ host, port, localPort, noDelay: true })
      .on("error", () => undefined)
      // Node has no way to set it, nor a descriptor before it connects, so the handshake goes without.
      .on("connect", () => setDscp((this.sender as unknown as { _handle: { fd: number } })._handle.fd, this.spec))
      .on("connect", () => this.write())
      .on("drain", () => this.write())
      .on("close", () => setTimeout(() => this.connect(), RECONNECT_PAUSE));
  }

  private write(): void {
    const { sender, spec } = this;
    const due =
      spec.rate === undefined ? Infinity : Math.floor((spec.rate * (realClock.now() - this.startedAt)) / 8000);
    while (!this.over && sender?.readyState === "open" && !sender.writableNeedDrain && this.written < due) {
      const piece = CHUNK.subarray(0, Math.min(CHUNK.length, due - this.written));
      this.written += piece.length;
      sender.write(piece);
    }
  }

  private noteRead(at: Millis, length: number): void {
    const lasted = at - this.lastReadAt;
    if (lasted > this.longestGap.lasted) this.longestGap = { from: this.lastReadAt - this.startedAt, lasted };
    this.lastReadAt = Math.max(this.lastReadAt, at);
    this.received += length;
  }
}
