// What an ICV covers (RFC 7182 §8.1, §9.1 and §10.1). Packets and messages are cut and joined as octets: another
// encoder's choices would not survive decoding and encoding again.
import { prefixParts } from "../address.js";
import { ByteReader, ByteWriter, checkedLength, scratchSpace } from "../bytes.js";
import { SecurityTlvType } from "../code-points.js";
import { readHeader, readPlainTlv, tlvBlock } from "../rfc5444/decode.js";
import { compareTlvs, writePlainTlvs } from "../rfc5444/encode.js";
import { type AddressEntry, PacketFlag, type RawMessage, type Tlv } from "../rfc5444/model.js";

export interface Covered {
  /** At least the ICVs and TIMESTAMPs, in order. Their values are views of the original. */
  securityTlvs: readonly Tlv[];
  /** Good until the next packet or message is covered. */
  content: Uint8Array;
}

const { ICV, TIMESTAMP } = SecurityTlvType;

const scratch = scratchSpace();

function setLength(bytes: Uint8Array, offset: number, length: number): void {
  bytes[offset] = length >> 8;
  bytes[offset + 1] = length & 0xff;
}

/** Takes the ICVs out of the packet or message TLV block at `offset` (RFC 5444 §5.4). */
function withoutIcvs(bytes: Uint8Array, offset: number): Covered {
  const block = tlvBlock(new ByteReader(bytes, offset));
  const copy = scratch(bytes.length);
  copy.set(bytes);
  const securityTlvs: Tlv[] = [];
  let removed = 0;
  let keptFrom = 0;
  while (!block.done) {
    const start = block.offset;
    const tlv = readPlainTlv(block);
    if (tlv.type === ICV || tlv.type === TIMESTAMP) securityTlvs.push(tlv);
    if (tlv.type !== ICV) continue;
    if (removed > 0) copy.copyWithin(keptFrom - removed, keptFrom, start);
    removed += block.offset - start;
    keptFrom = block.offset;
  }
  copy.copyWithin(keptFrom - removed, keptFrom);
  setLength(copy, offset, block.offset - offset - 2 - removed);
  return { securityTlvs, content: copy.subarray(0, bytes.length - removed) };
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
  if (!(flags & PacketFlag.TLVS)) return { securityTlvs: [], content: bytes };
  const offset = flags & PacketFlag.SEQUENCE_NUMBER ? 3 : 1;
  const { securityTlvs, content } = withoutIcvs(bytes, offset);
  if (content[offset] || content[offset + 1]) return { securityTlvs, content };
  content[0] = flags & ~PacketFlag.TLVS;
  return { securityTlvs, content: content.copyWithin(offset, offset + 2).subarray(0, -2) };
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
  return { securityTlvs: tlvs, content: writer.finish() };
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
