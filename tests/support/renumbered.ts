/** A copy of an RFC 5444 packet, whose sequence number is so much further on. */
export function renumbered(packet, steps) {
  const copy = Buffer.from(packet);
  copy.writeUInt16BE((copy.readUInt16BE(1) + steps) & 0xffff, 1);
  return copy;
}
