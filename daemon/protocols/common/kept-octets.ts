// The octets of a message that has been read, kept to tell whether a later one says the same.
import { SecurityTlvType } from "../../wire/code-points.js";
import type { Message } from "../../wire/rfc5444/model.js";

const SECURITY_TLV_TYPES: readonly number[] = Object.values(SecurityTlvType);

/** In memory of their own. To keep a view of a packet is to keep the whole packet. */
export function detached(bytes: Uint8Array): Uint8Array {
  return bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
}

export class KeptOctets {
  private readonly bytes: Uint8Array;
  /** Where ICVs and timestamps have their values. They differ each time, and are checked before a protocol sees them. */
  private readonly securityValues: { start: number; end: number }[];

  /** `message` must have been decoded from the memory of `read`, so that its values are views of it. */
  constructor(read: Uint8Array, message: Message) {
    this.bytes = detached(read);
    this.securityValues = message.tlvs
      .filter(({ type, value }) => SECURITY_TLV_TYPES.includes(type) && value.length > 0)
      .map(({ value }) => {
        const start = value.byteOffset - read.byteOffset;
        return { start, end: start + value.length };
      });
  }

  /** Takes over the new ICVs and timestamps, so that what is kept is the new message in every octet. */
  repeatedBy(next: Uint8Array): boolean {
    const { bytes, securityValues } = this;
    const { length } = bytes;
    if (next.length !== length) return false;
    let at = 0;
    for (let index = 0; index < securityValues.length; index++) {
      const { start, end } = securityValues[index]!;
      for (; at < start; at++) if (bytes[at] !== next[at]) return false;
      at = end;
    }
    for (; at < length; at++) if (bytes[at] !== next[at]) return false;
    if (securityValues.length > 0) bytes.set(next);
    return true;
  }
}
