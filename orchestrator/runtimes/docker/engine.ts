// The connection to a Docker engine.
import { existsSync } from "node:fs";
import { Readable } from "node:stream";
import type Docker from "dockerode";
import { codeOf, MachineError, messageOf } from "../../../daemon/input/errors.js";
import { hasCapability } from "../../../daemon/linux/privileges.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { newController } from "../../machine/interruption.js";
import { outerUserId } from "../../machine/user-namespace.js";

const DEFAULT_HOST = "unix:///var/run/docker.sock";
const DEFAULT_PORT = 2375;

/** By host. One client for each, so that an engine which is found silent is not waited for again at once. */
const clients = new Map<string, Docker>();

/** On every container and image that a lab makes. */
export const LABELS = {
  lab: "manetlab.lab",
  node: "manetlab.node",
  owner: "manetlab.owner",
  image: "manetlab.image",
} as const;

/** Makes a request wait its turn. */
export type Queue = <T>(request: () => Promise<T>) => Promise<T>;

export function dockerHost(): string {
  return process.env.DOCKER_HOST || DEFAULT_HOST;
}

/** dockerode reads DOCKER_HOST and its TLS settings itself, but a lab's record may name another engine. */
function tcpAddress(host: string): Docker.DockerOptions | undefined {
  if (host === process.env.DOCKER_HOST) return undefined;
  const { hostname, port } = new URL(host);
  return { socketPath: undefined, host: hostname, port: port || DEFAULT_PORT };
}

const socketOf = (host: string): string | undefined => /^unix:\/\/(.+)$/.exec(host)?.[1];

async function clientFor(host: string): Promise<Docker> {
  const { default: Client } = await import("dockerode");
  const socketPath = socketOf(host);
  return entryOf(clients, host, () => {
    const docker = new Client(socketPath === undefined ? tcpAddress(host) : { socketPath, host: undefined });
    new EngineWatchdog(docker, host);
    return docker;
  });
}

/** Gives the reason and the remedy, if there is no answer. */
export async function connectEngine(host: string = dockerHost()): Promise<Docker | string> {
  const socketPath = socketOf(host);
  const remedy = 'start one (on Debian or Ubuntu: "sudo apt-get install docker.io"), or set DOCKER_HOST';
  if (socketPath !== undefined && !existsSync(socketPath)) return `no Docker engine at ${host}; ${remedy}`;
  if (socketPath === undefined && !/^tcp:\/\/(localhost|127\.[\d.]+|\[::1\])(:\d+)?\/?$/.test(host)) {
    return `the Docker engine at ${host} is not on this machine, so its containers cannot be wired; set DOCKER_HOST to a local one`;
  }
  try {
    const docker = await clientFor(host);
    await docker.ping();
    return docker;
  } catch (error) {
    return `the Docker engine at ${host} does not answer (${codeOf(error) ?? messageOf(error)}); ${remedy}`;
  }
}

/** Takes what `connectEngine` said. Nothing listens there, whereas an engine that is only silent may still wake. */
export function isGone(problem: string): boolean {
  return /^no Docker engine|\(ECONNREFUSED\)/.test(problem);
}

/** An engine is usable if it answers, and if we may reach into its containers to wire them. */
export async function findEngine(): Promise<Docker | string> {
  if (!hasCapability("SYS_ADMIN") || outerUserId() !== 0) {
    return "wiring Docker containers takes root; run the lab with sudo";
  }
  return connectEngine();
}

// Bounds every request to a Docker engine. A timeout for each would not do: loading an image takes as long as it takes,
// and a daemon's output may be silent for days. So for as long as any is open, the engine must answer pings.

const PING_INTERVAL: Millis = 1000;

/** Counted, and not timed, so that a stall of our own is not held against the engine. */
const MAX_UNANSWERED = 10;

/** For so long after that, requests fail at once. Or a lab's removal would wait anew for every few containers. */
const HOLD_DOWN: Millis = 3000;

type Dial = Docker["modem"]["dial"];
type Answer = (error: Error | null, result: unknown) => void;

class EngineWatchdog {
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
    if (++this.unanswered < MAX_UNANSWERED) {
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
