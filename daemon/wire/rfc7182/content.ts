// What an ICV covers (RFC 7182 §8.1, §9.1 and §10.1). Packets and messages are cut and joined as octets: another
// encoder's choices would not survive decoding and encoding again.
import { prefixParts } from "../address.js";
import { ByteWriter, checkedLength, MalformedError } from "../bytes.js";
import { SecurityTlvType } from "../code-points.js";
import { readHeader } from "../rfc5444/decode.js";
import { compareTlvs, writePlainTlvs } from "../rfc5444/encode-tlvs.js";
import { type AddressEntry, PacketFlag, type RawMessage, type Tlv, TlvFlag } from "../rfc5444/model.js";
import { scratchSpace } from "../scratch.js";

export interface Covered {
  /** At least the ICVs and TIMESTAMPs, in order. Their values are views of the original. */
  proofs: readonly Tlv[];
  /** Good until the next packet or message is covered. */
  content: Uint8Array;
}

const { ICV, TIMESTAMP } = SecurityTlvType;
const { EXTENSION, VALUE, LONG_VALUE } = TlvFlag;
const ADDRESS_ONLY = TlvFlag.SINGLE_INDEX | TlvFlag.MULTIPLE_INDEX | TlvFlag.MULTIVALUE;

const scratch = scratchSpace();

function setLength(bytes: Uint8Array, offset: number, length: number): void {
  bytes[offset] = length >> 8;
  bytes[offset + 1] = length & 0xff;
}

/**
 * Takes the ICVs out of the packet or message TLV block at `offset` (RFC 5444 §5.4). It walks the block by itself,
 * since the decoder's many small calls are dear to a daemon that wakes with cold caches. A test holds the two alike.
 */
function withoutIcvs(bytes: Uint8Array, offset: number): Covered {
  const { length } = bytes;
  const blockEnd = offset + 2 + ((bytes[offset]! << 8) | bytes[offset + 1]!);
  if (blockEnd > length) throw new MalformedError(`TLV block at octet ${offset} runs past the end`);
  const copy = scratch(length);
  copy.set(bytes);
  const proofs: Tlv[] = [];
  let removed = 0;
  let keptFrom = 0;
  for (let at = offset + 2; at < blockEnd;) {
    const start = at;
    const type = bytes[at++]!;
    const flags = bytes[at++]!;
    const extension = flags & EXTENSION ? bytes[at++]! : 0;
    const high = flags & LONG_VALUE ? bytes[at++]! : 0;
    const size = flags & VALUE ? (high << 8) | bytes[at++]! : 0;
    at += size;
    if (at > blockEnd || flags & ADDRESS_ONLY || (flags & (VALUE | LONG_VALUE)) === LONG_VALUE)
      throw new MalformedError(`TLV at octet ${start} has impossible flags, or runs past its block`);
    if (type === ICV || type === TIMESTAMP) proofs.push({ type, extension, value: bytes.subarray(at - size, at) });
    if (type !== ICV) continue;
    if (removed > 0) copy.copyWithin(keptFrom - removed, keptFrom, start);
    removed += at - start;
    keptFrom = at;
  }
  copy.copyWithin(keptFrom - removed, keptFrom);
  setLength(copy, offset, blockEnd - offset - 2 - removed);
  return { proofs, content: copy.subarray(0, length - removed) };
}

export function coveredMessage({ header, bytes, bodyOffset }: RawMessage): Covered {
  const covered = withoutIcvs(bytes, bodyOffset);
  const { content } = covered;
  setLength(content, 2, content.length);
  let hopField = 4 + (header.originator === undefined ? 0 : header.addressLength);
  if (header.hopLimit !== undefined) content[hopField++] = 0;
  if (header.hopCount !== undefined) content[hopField] = 0;
  return covered;
}

export function coveredPacket(bytes: Uint8Array): Covered {
  const flags = bytes[0] ?? 0;
  if (!(flags & PacketFlag.TLVS)) return { proofs: [], content: bytes };
  const offset = flags & PacketFlag.SEQUENCE_NUMBER ? 3 : 1;
  const { proofs, content } = withoutIcvs(bytes, offset);
  if (content[offset] || content[offset + 1]) return { proofs, content };
  content[0] = flags & ~PacketFlag.TLVS;
  return { proofs, content: content.copyWithin(offset, offset + 2).subarray(0, -2) };
}

/**
 * The RFC leaves this to the protocol. Ours is the address, its prefix length, and its attributes other than ICVs in
 * ascending order, each as type, extension, two octets of length, and value.
 */
export function coveredAddress({ address, tlvs }: AddressEntry): Covered {
  const { bytes, length } = prefixParts(address);
  const writer = new ByteWriter().append(bytes).uint8(length);
  for (const { type, extension, value } of tlvs.filter((tlv) => tlv.type !== ICV).sort(compareTlvs)) {
    writer.uint8(type).uint8(extension).uint16(value.length).append(value);
  }
  return { proofs: tlvs, content: writer.finish() };
}

/** TLVs as they stand in a block, without its length. */
export function tlvOctets(tlvs: readonly Tlv[]): Uint8Array {
  const writer = new ByteWriter();
  writePlainTlvs(writer, tlvs);
  return writer.finish().subarray(2);
}

/** A copy of a message, with `added` at the end of its TLV block. */
export function withMessageTlvs(bytes: Uint8Array, added: Uint8Array): RawMessage {
  const { header, bodyOffset } = readHeader(bytes);
  const blockLength = (bytes[bodyOffset]! << 8) | bytes[bodyOffset + 1]!;
  const end = bodyOffset + 2 + blockLength;
  const joined = new Uint8Array(checkedLength(bytes.length + added.length, "message"));
  joined.set(bytes);
  joined.copyWithin(end + added.length, end).set(added, end);
  setLength(joined, 2, joined.length);
  setLength(joined, bodyOffset, blockLength + added.length);
  return { header, bytes: joined, bodyOffset };
}
