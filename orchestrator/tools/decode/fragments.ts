// Puts IP fragments together, in whatever order they were captured.
import type { Frame } from "./capture-file.js";
import type { Datagram } from "./ip.js";

/** RFC 8200 §4.5. After this, an identifier may be used again. */
const LIFETIME_NANOSECONDS = 60_000_000_000n;

export interface Fragment {
  frame: number;
  datagram: Datagram;
}

interface Assembly {
  since: bigint;
  byOffset: Map<number, Fragment>;
  /** Known once the last fragment has come. */
  length?: number;
}

export class Reassembler {
  private readonly pending = new Map<string, Assembly>();
  private readonly expired: Assembly[] = [];

  /** Gives the whole datagram, and the frames that it came in, when its last gap is filled. */
  add(fragment: Fragment, captured: Frame): { datagram: Datagram; frames: number[] } | undefined {
    const { source, destination, protocol, length } = fragment.datagram;
    const { id, offset, last } = fragment.datagram.fragment!;
    const key = [captured.interfaceName, source, destination, protocol, id].join(" ");
    const assembly = this.assemblyFor(key, captured.nanoseconds ?? 0n);
    assembly.byOffset.set(offset, fragment);
    if (last) assembly.length = offset + length;
    if (assembly.length === undefined) return undefined;

    const pieces = [...assembly.byOffset].sort(([a], [b]) => a - b);
    let covered = 0;
    for (const [start, { datagram }] of pieces) {
      if (start > covered) return undefined;
      covered = Math.max(covered, start + datagram.payload.length);
    }
    if (covered < assembly.length) return undefined;
    this.pending.delete(key);
    const payload = Buffer.alloc(covered);
    for (const [start, { datagram }] of pieces) payload.set(datagram.payload, start);
    return {
      datagram: { source, destination, protocol, payload, length: assembly.length },
      frames: pieces.map(([, { frame }]) => frame).sort((a, b) => a - b),
    };
  }

  /** The first fragment of each datagram that never became whole. Only that one says what the datagram was. */
  unfinished(): Fragment[] {
    return [...this.expired, ...this.pending.values()].flatMap(({ byOffset }) => byOffset.get(0) ?? []);
  }

  private assemblyFor(key: string, now: bigint): Assembly {
    const known = this.pending.get(key);
    if (known && now - known.since <= LIFETIME_NANOSECONDS) return known;
    if (known) this.expired.push(known);
    const fresh: Assembly = { since: now, byOffset: new Map() };
    this.pending.set(key, fresh);
    return fresh;
  }
}
