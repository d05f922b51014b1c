// What the codec's tests share: generators of packets, and a form in which to compare them.
import fc from "fast-check";
import { formatAddress, formatPrefix } from "#daemon/wire/address.js";
import { decodeMessage, decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";

export const SEED = 5444;

export const bytesOf = (hex) => Buffer.from(hex.replaceAll(" ", ""), "hex");
export const hexOf = (bytes) => Buffer.from(bytes).toString("hex");

export function decodeWhole(bytes) {
  const packet = decodePacket(bytes);
  return { ...packet, messages: packet.messages.map(decodeMessage) };
}

export function encodeWhole(packet) {
  return encodePacket(packet, packet.messages.map(encodeMessage));
}

/** A packet holding one IPv4 message with no optional header fields, from the hex of the message's body. */
export function packetWithBody(hex) {
  const body = bytesOf(hex);
  const size = 4 + body.length;
  return Buffer.concat([Buffer.of(0, 200, 0x03, size >> 8, size & 0xff), body]);
}

/** What a packet means, as JSON data: the order of addresses and of TLVs carries nothing (RFC 8245 §4.6). */
export function meaningOf({ sequenceNumber = null, tlvs, messages }) {
  return { sequenceNumber, tlvs: tlvs ? describeTlvs(tlvs) : null, messages: messages.map(meaningOfMessage) };
}

function meaningOfMessage(message) {
  const { type, addressLength, originator = null, hopLimit = null, hopCount = null, sequenceNumber = null } = message;
  const addresses = message.addresses.map(({ address, tlvs }) => [address, ...describeTlvs(tlvs)].join(" ")).sort();
  const tlvs = describeTlvs(message.tlvs);
  return { type, addressLength, originator, hopLimit, hopCount, sequenceNumber, tlvs, addresses };
}

function describeTlvs(tlvs) {
  return tlvs.map(({ type, extension, value }) => `${type}.${extension}=${hexOf(value)}`).sort();
}

const octet = fc.nat(255);
const word = fc.nat(0xffff);
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const octets = (length) => fc.uint8Array({ minLength: length, maxLength: length });

/** Lengths on both sides of the change from one length octet to two. */
const plainTlvs = (types) =>
  fc.array(
    fc.record({
      type: types,
      extension: fc.oneof(fc.constant(0), octet),
      value: fc.constantFrom(0, 1, 1, 2, 2, 7, 255, 256, 300).chain(octets),
    }),
    { maxLength: 3 },
  );

/** Attributes come from a few kinds, as in real messages, so that ranges and multivalue TLVs arise. */
function addressEntries({ addressLength, minimum, maximum, types }) {
  const kind = fc.record({
    type: types,
    extension: fc.constantFrom(0, 0, 1, 255),
    length: fc.constantFrom(0, 1, 2, 3, maximum > 20 ? 9 : 260),
    variety: fc.constantFrom(1, 2, 256),
    always: fc.boolean(),
  });
  const layout = fc.record({
    kinds: fc.array(kind, { maxLength: 4 }),
    model: octets(addressLength),
    varying: fc.nat(addressLength - 1),
    zerosFrom: fc.nat(addressLength),
    lengths: fc.array(fc.oneof(fc.constant(addressLength * 8), fc.nat(addressLength * 8)), {
      minLength: 1,
      maxLength: 3,
    }),
    strays: fc.boolean(),
  });
  const choices = fc.array(octets(9), { minLength: minimum, maxLength: maximum, size: "max" });
  return fc.tuple(layout, choices).map(([shared, all]) => all.map((own) => addressEntry(shared, own)));
}

/** A variation on one address, so that heads, tails and zero tails are all worth using. */
function addressEntry({ kinds, model, varying, zerosFrom, lengths, strays }, [own, stray, length, present, ...values]) {
  const bytes = Uint8Array.from(model).fill(0, zerosFrom);
  bytes[varying] = own;
  if (strays && stray < 64) bytes[stray % bytes.length] = values[4];
  const tlvs = kinds.flatMap(({ type, extension, length: size, variety, always }, index) => {
    const value = Uint8Array.from({ length: size }, (_, at) => (values[index] % variety) + at);
    return always || present & (1 << index) ? [{ type, extension, value }] : [];
  });
  return { address: formatPrefix(bytes, lengths[length % lengths.length]), tlvs };
}

/** `types` are those of the TLVs. The default repeats them often, to give an address several of one type. */
export function messages({
  addressLengths = fc.integer({ min: 1, max: 16 }),
  minimum = 0,
  maximum = 12,
  types = fc.oneof(fc.nat(2), octet),
} = {}) {
  return addressLengths.chain((addressLength) =>
    fc.record({
      type: octet,
      addressLength: fc.constant(addressLength),
      originator: optional(octets(addressLength).map(formatAddress)),
      hopLimit: optional(octet),
      hopCount: optional(octet),
      sequenceNumber: optional(word),
      tlvs: plainTlvs(types),
      addresses: addressEntries({ addressLength, minimum, maximum, types }),
    }),
  );
}

export function packets({ maximumMessages = 3, ...options } = {}) {
  return fc.record({
    sequenceNumber: optional(word),
    tlvs: optional(plainTlvs(options.types ?? octet)),
    messages: fc.array(messages(options), { minLength: options.minimum ? 1 : 0, maxLength: maximumMessages }),
  });
}
