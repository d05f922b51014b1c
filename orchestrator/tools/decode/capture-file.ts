// A capture is read in pieces, so its size does not matter and it may come from a pipe.
import { closeSync, openSync, readSync } from "node:fs";
import { fileError } from "../../../daemon/input/text-file.js";
import { MalformedError } from "../../../daemon/wire/bytes.js";

export interface Frame {
  linkType: number;
  /** Since 1970. */
  nanoseconds: bigint | undefined;
  interfaceName?: string | undefined;
  bytes: Buffer;
  /** More than `bytes` holds if the capture kept only the start. */
  wireLength: number;
}

/** A damaged length field must not make us allocate gigabytes. */
const LARGEST_RECORD = 16 * 1024 * 1024;
const CHUNK = 256 * 1024;

export class CaptureFile {
  private buffered: Buffer = Buffer.alloc(0);
  private readonly descriptor: number;

  /** "-" is the standard input. */
  constructor(readonly path: string) {
    this.descriptor = path === "-" ? 0 : this.attempt(() => openSync(path, "r"));
  }

  get done(): boolean {
    return this.peek(1).length === 0;
  }

  /** Fewer octets than asked for only at the end of the file. */
  peek(length: number): Buffer {
    while (this.buffered.length < length) {
      const chunk = Buffer.allocUnsafe(Math.max(CHUNK, length - this.buffered.length));
      const count = this.attempt(() => readSync(this.descriptor, chunk));
      if (count === 0) break;
      this.buffered = Buffer.concat([this.buffered, chunk.subarray(0, count)]);
    }
    return this.buffered.subarray(0, length);
  }

  take(length: number, what: string): Buffer {
    if (length > LARGEST_RECORD) throw new MalformedError(`the capture is damaged: ${what} claims ${length} octets`);
    const bytes = this.peek(length);
    if (bytes.length < length)
      throw new MalformedError(
        `the capture is truncated: it ends after ${bytes.length} of ${length} octets of ${what}`,
      );
    this.buffered = this.buffered.subarray(length);
    return bytes;
  }

  close(): void {
    if (this.path !== "-") closeSync(this.descriptor);
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw fileError(this.path, error);
    }
  }
}

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
