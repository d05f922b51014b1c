// The classic libpcap file: one header, then a record for each frame.
import { type CaptureFile, type Frame, viewOf } from "./capture-file.js";

/** By the file's first four octets. */
const VARIANTS: Record<string, { little: boolean; nanosecondsPerTick: bigint }> = {
  a1b2c3d4: { little: false, nanosecondsPerTick: 1000n },
  d4c3b2a1: { little: true, nanosecondsPerTick: 1000n },
  a1b23c4d: { little: false, nanosecondsPerTick: 1n },
  "4d3cb2a1": { little: true, nanosecondsPerTick: 1n },
};

export function isPcap(file: CaptureFile): boolean {
  return file.peek(4).toString("hex") in VARIANTS;
}

export function* pcapFrames(file: CaptureFile): Generator<Frame> {
  const { little, nanosecondsPerTick } = VARIANTS[file.peek(4).toString("hex")]!;
  // The upper bits say whether frames end in a check sequence, which IP's own length makes moot.
  const linkType = viewOf(file.take(24, "the file's header")).getUint32(20, little) & 0xffff;
  while (!file.done) {
    const record = viewOf(file.take(16, "the frame's header"));
    const field = (index: number): number => record.getUint32(4 * index, little);
    yield {
      linkType,
      nanoseconds: BigInt(field(0)) * 1_000_000_000n + BigInt(field(1)) * nanosecondsPerTick,
      bytes: file.take(field(2), "the frame"),
      wireLength: field(3),
    };
  }
}
