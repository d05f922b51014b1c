// How a pod comes to end by itself. Its own process only waits for an agent, and ends with it; the agent ends with
// its stream from the controller; and the container runtime then ends all that the agent had started.
import { existsSync, openSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { availableParallelism, release } from "node:os";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { buildId } from "./agent-image.js";
import { Channel, type Remote } from "./channel.js";
import { WAITER } from "./companions.js";

/** An abstract name, which only the pod's network has. */
const SOCKET = "\0manetlab-agent";

/** For a controller that was killed before it came. */
const WAIT_FOR_AGENT: Millis = 120_000;

/** For a controller whose machine has vanished, so that no stream was closed. A laptop's short sleep is outlasted. */
const SILENT_SECONDS = 600;

const RETRY_PAUSE: Millis = 20;

/** What every agent answers, whatever its role. */
export interface Greeter {
  greet: () => { build: string; cores: number; kernel: string };
}

/** The pod fails if the agent did not end in order, so that the Job replaces it. */
export function hold(): void {
  // The companion containers end when this closes.
  if (existsSync(WAITER.pipe)) openSync(WAITER.pipe, "r+");
  const waiting = setTimeout(() => process.exit(0), WAIT_FOR_AGENT);
  createServer((agent) => {
    let exitCode = 1;
    clearTimeout(waiting);
    agent.on("data", () => (exitCode = 0)).on("error", () => undefined);
    agent.on("close", () => process.exit(exitCode));
  }).listen(SOCKET);
}

async function reachKeeper(): Promise<Socket> {
  for (;;) {
    const reached = await new Promise<Socket | undefined>((resolve) => {
      const socket: Socket = connect(SOCKET, () => resolve(socket));
      socket.on("error", () => setTimeout(() => resolve(undefined), RETRY_PAUSE));
    });
    if (reached) return reached;
  }
}

/** `own` gives what the controller may call. Standard input and output are the channel, so nothing else may be printed. */
export async function serveController<Theirs extends object>(own: (remote: Remote<Theirs>) => object): Promise<void> {
  const keeper = await reachKeeper();
  const end = (): void => void keeper.end("done", () => process.exit(0));
  const greet: Greeter["greet"] = () => ({ build: buildId(), cores: availableParallelism(), kernel: release() });
  const functions: Record<string, unknown> = { greet };
  const patience = { seconds: SILENT_SECONDS, onSilence: end };
  const { remote } = new Channel<Theirs>(process.stdin, process.stdout, functions, patience);
  Object.assign(functions, own(remote));
  process.stdin.on("end", end);
  process.stdout.on("error", end);
}
