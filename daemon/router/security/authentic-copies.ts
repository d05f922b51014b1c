// Most flooded messages that a router hears are copies of one that it has just checked. This keeps the latest that
// passed, in a ring of fixed size: a copy whose message has been overwritten is only checked again.
import type { RawMessage } from "../../wire/rfc5444/model.js";

/** In octets. The copies of a message come within a second or so. */
const RING = 1 << 16;
const SLOTS = 1 << 11;

/** Spreads the sequence numbers of neighbouring addresses, which may have started together. */
const ADDRESS_STRIDE = 1237;

/** The messages must have an originator and a sequence number. */
export class AuthenticCopies {
  private readonly ring = new Uint8Array(RING);
  /** For each slot's message: the value of `written` at which it starts, its length, and its time. */
  private readonly slots = new Float64Array(3 * SLOTS);
  /** It starts a whole turn on, so that empty slots count as overwritten. */
  private written = RING;

  /** What `keep` was given for a message that has the same octets but for its hop fields. */
  timeOf({ header, bytes, bodyOffset }: RawMessage): number | undefined {
    const { ring, slots } = this;
    const { length } = bytes;
    const hopFields = 4 + header.addressLength;
    const slot = slotOf(bytes, hopFields, bodyOffset);
    const position = slots[slot]!;
    if (this.written - position >= RING || slots[slot + 1] !== length) return undefined;
    const start = position % RING;
    for (let at = 0; at < hopFields; at++) if (ring[start + at] !== bytes[at]) return undefined;
    for (let at = bodyOffset - 2; at < length; at++) if (ring[start + at] !== bytes[at]) return undefined;
    return slots[slot + 2];
  }

  keep({ header, bytes, bodyOffset }: RawMessage, time: number): void {
    const room = RING - (this.written % RING);
    const position = bytes.length > room ? this.written + room : this.written;
    this.ring.set(bytes, position % RING);
    this.written = position + bytes.length;
    const slot = slotOf(bytes, 4 + header.addressLength, bodyOffset);
    this.slots[slot] = position;
    this.slots[slot + 1] = bytes.length;
    this.slots[slot + 2] = time;
  }
}

/** From the ends of the originator and of the header, where the sequence number is. */
function slotOf(bytes: Uint8Array, originatorEnd: number, headerEnd: number): number {
  const address = (bytes[originatorEnd - 2]! << 8) | bytes[originatorEnd - 1]!;
  const sequenceNumber = (bytes[headerEnd - 2]! << 8) | bytes[headerEnd - 1]!;
  return 3 * ((address * ADDRESS_STRIDE + sequenceNumber) % SLOTS);
}
