// Bounds every request to a Docker engine. A timeout for each would not do: loading an image takes as long as it takes,
// and a daemon's output may be silent for days. So for as long as any is open, the engine must answer pings.
import { setMaxListeners } from "node:events";
import { Readable } from "node:stream";
import type Docker from "dockerode";
import { codeOf, MachineError, messageOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";

const PING_INTERVAL: Millis = 1000;

/** Counted, and not timed, so that a stall of our own is not held against the engine. */
const MOST_UNANSWERED = 10;

/** For so long after that, requests fail at once. Or a lab's removal would wait anew for every few containers. */
const HOLD_DOWN: Millis = 3000;

type Dial = Docker["modem"]["dial"];
type Answer = (error: Error | null, result: unknown) => void;

export class EngineWatchdog {
  private readonly dial: Dial;
  /** Each gives up a request that is open. */
  private readonly open = new Set<(error: Error) => void>();
  private pings = newController();
  private timer: NodeJS.Timeout | undefined;
  private unanswered = 0;
  private silentAt = -Infinity;

  constructor(
    { modem }: Docker,
    private readonly host: string,
  ) {
    this.dial = modem.dial.bind(modem);
    modem.dial = (options, answer) => this.request(options, answer as Answer);
  }

  private request(options: Parameters<Dial>[0], answer: Answer): void {
    if (performance.now() < this.silentAt + HOLD_DOWN) return answer(this.failure("no answer"), null);
    const socket = new AbortController();
    const refuse = (error: Error): void => {
      socket.abort();
      answer(error, null);
    };
    this.watch(refuse);
    this.dial({ ...options, abortSignal: socket.signal }, (error, result: unknown) => {
      if (!this.open.has(refuse)) return;
      const unreachable = error && !("statusCode" in error);
      if (!unreachable) this.unanswered = 0;
      if (result instanceof Readable) {
        const cut = (reason: Error): void => void result.destroy(reason);
        this.watch(cut);
        result.on("error", () => undefined).on("close", () => this.forget(cut));
      }
      this.forget(refuse);
      answer(unreachable ? this.failure(codeOf(error) ?? messageOf(error)) : error, result);
    });
  }

  private watch(giveUp: (error: Error) => void): void {
    this.open.add(giveUp);
    this.timer ??= setInterval(() => this.ping(), PING_INTERVAL).unref();
  }

  private forget(giveUp: (error: Error) => void): void {
    this.open.delete(giveUp);
    if (this.open.size === 0) this.rest();
  }

  private ping(): void {
    if (++this.unanswered < MOST_UNANSWERED) {
      const ping = { path: "/_ping", method: "GET", statusCodes: { 200: true }, abortSignal: this.pings.signal };
      return this.dial(ping, (error) => void (error || (this.unanswered = 0)));
    }
    this.silentAt = performance.now();
    const abandoned = [...this.open];
    this.open.clear();
    this.rest();
    for (const giveUp of abandoned) giveUp(this.failure("no answer"));
  }

  /** An open socket would keep the process alive. */
  private rest(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    this.unanswered = 0;
    this.pings.abort();
    this.pings = newController();
  }

  private failure(code: string): EngineError {
    return new EngineError(this.host, code);
  }
}

/** The engine could not be reached, or has stopped answering. */
export class EngineError extends MachineError {
  constructor(
    host: string,
    readonly code: string,
  ) {
    super(`the Docker engine at ${host} does not answer (${code})`);
  }
}

function newController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
