// The agent in a pod of `--cluster`. A worker does each run, since a simulation would keep this process from answering.
import { createReadStream, existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Interrupted } from "../../machine/interruption.js";
import { AGENT_HOME } from "../../runtimes/kubernetes/agent-image.js";
import { serveController } from "../../runtimes/kubernetes/keeper.js";
import { recreate, type Surroundings } from "../../runtimes/kubernetes/surroundings.js";
import { answerOf, type WorkAnswer } from "../../tools/work-answer.js";
import { type Listener, type Runner, workerRunner, type WorkRequest } from "../runner.js";

const OUT = join(AGENT_HOME, "out");

const BYTES_AT_ONCE = 1 << 20;

export interface PodRequest extends WorkRequest {
  /** The files to bring back, if any are wanted. */
  names?: string[];
  /** The simulator runs no command, and needs none. */
  surroundings?: Surroundings;
}

export interface Piece {
  name: string;
  bytes: Buffer;
}

export interface RunsAgent {
  run(request: PodRequest): Promise<WorkAnswer>;
  /** More of the last run's files, and none at their end. */
  nextPieces(): Promise<Piece[]>;
  /** Ends the run as a signal would, with its results so far. */
  stop(): void;
}

export interface RunsController {
  tell: Listener;
}

async function* piecesOf(names: readonly string[]): AsyncGenerator<Piece> {
  for (const name of names.filter((one) => existsSync(join(OUT, one)))) {
    // A file may be empty.
    yield { name, bytes: Buffer.alloc(0) };
    for await (const bytes of createReadStream(join(OUT, name))) yield { name, bytes: bytes as Buffer };
  }
}

function runsAgent(tell: Listener): RunsAgent {
  const stopping = new AbortController();
  let runner: Runner | undefined;
  let pieces = piecesOf([]);
  return {
    async run({ names, surroundings, options, ...request }) {
      await pieces.return(undefined);
      rmSync(OUT, { recursive: true, force: true });
      pieces = piecesOf(names ?? []);
      try {
        if (surroundings) recreate(surroundings);
      } catch (error) {
        return answerOf({ error });
      }
      runner ??= workerRunner(stopping.signal, undefined, surroundings?.cwd);
      const ending = await runner.run({ ...request, options: { ...options, out: names && OUT } }, tell);
      // Its worker may be gone.
      if ("error" in ending) runner = await runner.close().then(() => undefined);
      return answerOf(ending);
    },
    async nextPieces() {
      const batch: Piece[] = [];
      for (let size = 0; size < BYTES_AT_ONCE; size += batch.at(-1)!.bytes.length) {
        const next = await pieces.next();
        if (next.done) break;
        batch.push(next.value);
      }
      return batch;
    },
    stop: () => stopping.abort(new Interrupted("SIGTERM")),
  };
}

export function serveRuns(): Promise<void> {
  return serveController<RunsController>((remote) => runsAgent((text) => void remote.tell.asEvent(text)));
}
