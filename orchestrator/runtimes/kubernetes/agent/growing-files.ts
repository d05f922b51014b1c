// Reads what logs and captures have grown by.
import { closeSync, openSync, readSync, statSync } from "node:fs";
import type { Piece } from "../lab-protocol.js";

/** What follows on the stream has to wait for this much. */
const BYTES_AT_ONCE = 1 << 20;

const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

export class GrowingFiles {
  private readonly offsets: number[];
  private marks: number[] = [];
  /** So that one file which grows fast does not keep the others waiting. */
  private next = 0;

  constructor(private readonly paths: readonly string[]) {
    this.offsets = paths.map(() => 0);
  }

  /** `hasMore` is about what they hold now, since a daemon may log faster than its log can be sent. */
  mark(): void {
    this.marks = this.paths.map(sizeOf);
  }

  take(): { pieces: Piece[]; hasMore: boolean } {
    const { paths, offsets } = this;
    const pieces: Piece[] = [];
    let room = BYTES_AT_ONCE;
    for (let count = 0; count < paths.length && room > 0; count++, this.next = (this.next + 1) % paths.length) {
      const [file, offset] = [this.next, offsets[this.next]!];
      const length = Math.min(room, sizeOf(paths[file]!) - offset);
      if (length <= 0) continue;
      const [descriptor, buffer] = [openSync(paths[file]!, "r"), Buffer.allocUnsafe(length)];
      const bytes = buffer.subarray(0, readSync(descriptor, buffer, 0, length, offset));
      closeSync(descriptor);
      pieces.push({ file, offset, bytes });
      offsets[file] = offset + bytes.length;
      room -= length;
    }
    return { pieces, hasMore: room === 0 && this.marks.some((mark, file) => offsets[file]! < mark) };
  }
}
