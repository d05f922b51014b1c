// Puts the fragments of one IP datagram together, in whatever order they come (RFC 791 §3.2, RFC 8200 §4.5).
import type { IpPacket } from "../../daemon/wire/ip-packet.js";

export class Reassembly<Piece extends IpPacket = IpPacket> {
  /** By offset. */
  readonly pieces = new Map<number, Piece>();
  /** Of the payload. It is known once the last fragment has come. */
  length: number | undefined;

  /** Gives the payload when its last gap is filled. `stated` is more than a piece has if a capture cut it short. */
  add(piece: Piece, stated = piece.bytes.length): Uint8Array | undefined {
    const { offset, more } = piece.fragment!;
    this.pieces.set(offset, piece);
    if (!more) this.length = offset + stated - piece.payloadAt;
    if (this.length === undefined) return undefined;

    const inOrder = [...this.pieces].sort(([a], [b]) => a - b);
    let covered = 0;
    for (const [start, { bytes, payloadAt }] of inOrder) {
      if (start > covered) return undefined;
      covered = Math.max(covered, start + bytes.length - payloadAt);
    }
    if (covered < this.length) return undefined;
    const payload = Buffer.alloc(covered);
    for (const [start, { bytes, payloadAt }] of inOrder) payload.set(bytes.subarray(payloadAt), start);
    return payload;
  }
}
