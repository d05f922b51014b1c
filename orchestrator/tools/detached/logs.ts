// The daemons' logs of a detached lab, as they grow.
import { createReadStream, existsSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { setTimeout } from "node:timers/promises";
import { codeOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { NodeStatus } from "./inspection.js";

const POLL_PAUSE: Millis = 200;

/** A daemon that never ends a line is shown all the same. */
const LONGEST_LINE = 1 << 16;

class LogReader {
  private offset = 0;
  private unfinished = "";
  private readonly decoder = new StringDecoder();

  constructor(
    private readonly path: string,
    private readonly prefix: string,
  ) {}

  /** The lines that have been completed since the last call. */
  async *read(): AsyncGenerator<string> {
    try {
      for await (const piece of createReadStream(this.path, { start: this.offset }) as AsyncIterable<Buffer>) {
        this.offset += piece.length;
        const lines = (this.unfinished + this.decoder.write(piece)).split("\n");
        this.unfinished = lines.at(-1)!.length > LONGEST_LINE ? "" : lines.pop()!;
        yield lines.map((line) => `${this.prefix}${line}\n`).join("");
      }
    } catch (error) {
      // Its daemon has not yet started, or the lab has gone.
      if (codeOf(error) !== "ENOENT") throw error;
    }
  }

  rest(): string {
    return this.unfinished && `${this.prefix}${this.unfinished}\n`;
  }
}

/** Each line names its node, if there are several. It goes on for as long as the path `followed` exists. */
export async function* readLogs(nodes: readonly NodeStatus[], followed?: string): AsyncGenerator<string> {
  const readers = nodes.map(({ node, log }) => new LogReader(log, nodes.length > 1 ? `${node}: ` : ""));
  for (; ; await setTimeout(POLL_PAUSE)) {
    const goesOn = followed !== undefined && existsSync(followed);
    for (const reader of readers) {
      yield* reader.read();
      if (!goesOn) yield reader.rest();
    }
    if (!goesOn) return;
  }
}
