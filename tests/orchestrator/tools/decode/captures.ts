// Builds captures octet by octet, with nothing from the code under test.
export const hex = (...fields) => Buffer.from(fields.join("").replaceAll(" ", ""), "hex");
const word = (value) => value.toString(16).padStart(4, "0");
const join = (...parts) => Buffer.concat(parts);

/** From 192.0.2.1: valid for 6 s, and 192.0.2.2 is a symmetric neighbour, an MPR of both kinds, at metric 1024. */
export const HELLO = "00 83 0027 c0000201 0008 01100164 07100173 01 00 c0000202 000d 03100101 08100103 071002a23f";
/** From 192.0.2.1 with ANSN 258: it is a gateway to 10.1.0.0/16, at distance 2. */
const TC = "01 f3 0024 c0000201 ff 01 0007 0009 0110016f 0810020102 01 10 0a010000 10 0004 0a100102";
export const PACKET = hex("08 002a", HELLO, TC);

export const udp = (payload, port = 269) =>
  join(hex(word(port), word(port), word(payload.length + 8), "ffff"), payload);

export function ipv4(payload, { protocol = 17, offset = 0, more = false, id = 1 } = {}) {
  const flags = word((more ? 0x2000 : 0) | (offset / 8));
  return join(
    hex("4500", word(20 + payload.length), word(id), flags, word(0x100 + protocol), "0000 c0000201 e000006d"),
    payload,
  );
}

export function ipv6(payload, { protocol = 17, offset, more = false } = {}) {
  const fragment = offset === undefined ? hex("") : hex(word(protocol << 8), word(offset | Number(more)), "00000001");
  const hopByHop = hex(word((offset === undefined ? protocol : 44) << 8), "0104 00000000");
  const addresses = ["fe80", "1".padStart(28, "0"), "ff02", "6d".padStart(28, "0")];
  const body = join(hopByHop, fragment, payload);
  return join(hex("60000000", word(body.length), "0001", ...addresses), body);
}

const etherType = (ip) => (ip[0] >> 4 === 4 ? "0800" : "86dd");
const MACS = "01005e00006d 020000000001";

/** Each is a link type, and what puts an IP packet into a frame of it. */
export const FRAMINGS = {
  "padded Ethernet": [1, (ip) => join(hex(MACS, etherType(ip)), ip, hex("deadbeef"))],
  "two VLAN tags": [1, (ip) => join(hex(MACS, "88a8 0005 8100 0007", etherType(ip)), ip)],
  "Linux cooked": [113, (ip) => join(hex("0002 0001 0006 0200000000010000", etherType(ip)), ip)],
  "Linux cooked v2": [276, (ip) => join(hex(etherType(ip), "0000 00000002 0001 02 06 0200000000010000"), ip)],
  "raw IP": [101, (ip) => ip],
};

function integers(little, size, ...values) {
  const bytes = Buffer.alloc(size * values.length);
  values.forEach((value, index) => bytes[little ? "writeUIntLE" : "writeUIntBE"](value, size * index, size));
  return bytes;
}

/** Every frame is stamped 1000 s and 5 ticks. */
export function pcap(frames, { linkType = 101, little = true, nano = false, snap = 262_144 } = {}) {
  const longs = (...values) => integers(little, 4, ...values);
  return join(
    longs(nano ? 0xa1b23c4d : 0xa1b2c3d4),
    integers(little, 2, 2, 4),
    longs(0, 0, snap, linkType),
    ...frames.flatMap((frame) => [longs(1000, 5, Math.min(snap, frame.length), frame.length), frame.subarray(0, snap)]),
  );
}

/** One section with the interface "wlan", which counts milliseconds. Every frame is stamped 1500 ticks. */
export function pcapng(frames, { linkType = 101, little = true } = {}) {
  const longs = (...values) => integers(little, 4, ...values);
  const shorts = (...values) => integers(little, 2, ...values);
  const block = (type, ...parts) => {
    const body = join(...parts, Buffer.alloc(-join(...parts).length & 3));
    return join(longs(type, body.length + 12), body, longs(body.length + 12));
  };
  return join(
    block(0x0a0d0d0a, longs(0x1a2b3c4d), shorts(1, 0), hex("ff".repeat(8))),
    block(1, shorts(linkType, 0), longs(0), shorts(2, 4), Buffer.from("wlan"), shorts(9, 1), hex("03000000"), longs(0)),
    block(4, longs(0)),
    ...frames.map((frame) => block(6, longs(0, 0, 1500, frame.length, frame.length), frame)),
  );
}
