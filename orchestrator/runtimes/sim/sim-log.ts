// A simulated daemon's log. Over a long run it would be most of the memory, so older lines are compressed, then dropped.
import { deflateRawSync, inflateRawSync } from "node:zlib";

const LINES_PER_BLOCK = 250;

/** At least the last 10,000 lines. */
const BLOCKS_KEPT = 40;

export class SimLog {
  private readonly blocks: Uint8Array[] = [];
  private lines: string[] = [];

  write(line: string): void {
    if (this.lines.push(line) < LINES_PER_BLOCK) return;
    // A copy, since zlib's own buffer is many times as long.
    if (this.blocks.push(Uint8Array.from(deflateRawSync(this.lines.join("")))) > BLOCKS_KEPT) this.blocks.shift();
    this.lines = [];
  }

  text(): string {
    return [...this.blocks.map((block) => inflateRawSync(block).toString()), ...this.lines].join("");
  }
}
