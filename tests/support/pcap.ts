// Just enough of the pcap format to carry RFC 5444 packets to and from tshark: Ethernet, IP and UDP.
import { readFileSync, writeFileSync } from "node:fs";

const MAGIC = 0xa1b2c3d4;
const LINK_TYPE_ETHERNET = 1;
const FILE_HEADER = 24;
const RECORD_HEADER = 16;
const ETHERNET_HEADER = 14;
const UDP_HEADER = 8;
const MANET_PORT = 269;

const hex = (...fields) => Buffer.from(fields.join(""), "hex");
const word = (value) => value.toString(16).padStart(4, "0");

/** Writes each `{ family, payload }` as one datagram to LL-MANET-Routers. tshark does not check the checksums. */
export function writePcap(path, datagrams) {
  const header = Buffer.alloc(FILE_HEADER);
  header.writeUInt32LE(MAGIC, 0);
  header.writeUInt16LE(2, 4);
  header.writeUInt16LE(4, 6);
  header.writeUInt32LE(262_144, 16);
  header.writeUInt32LE(LINK_TYPE_ETHERNET, 20);
  const records = datagrams.flatMap((datagram, index) => {
    const frame = frameOf(datagram);
    const record = Buffer.alloc(RECORD_HEADER);
    record.writeUInt32LE(index, 0);
    record.writeUInt32LE(frame.length, 8);
    record.writeUInt32LE(frame.length, 12);
    return [record, frame];
  });
  writeFileSync(path, Buffer.concat([header, ...records]));
}

function frameOf({ family, payload }) {
  const length = UDP_HEADER + payload.length;
  const ethernetAndIp =
    family === "ipv4"
      ? ["01005e00006d020000000001", "0800", "4500", word(20 + length), "0000000001110000", "c0000201e000006d"]
      : ["33330000006d020000000001", "86dd", "60000000", word(length), "1101", ipv6("fe80", "1"), ipv6("ff02", "6d")];
  // IPv6 forbids a zero UDP checksum.
  return Buffer.concat([hex(...ethernetAndIp, word(MANET_PORT), word(MANET_PORT), word(length), "ffff"), payload]);
}

function ipv6(start, end) {
  return start + end.padStart(32 - start.length, "0");
}

/** The UDP payload of each frame of a capture that holds only unfragmented UDP. */
export function readUdpPayloads(path) {
  const file = readFileSync(path);
  if (file.readUInt32LE(0) !== MAGIC || file.readUInt32LE(20) !== LINK_TYPE_ETHERNET) {
    throw new Error(`${path} is not a little-endian Ethernet pcap`);
  }
  const payloads = [];
  for (let record = FILE_HEADER; record < file.length; record += RECORD_HEADER + file.readUInt32LE(record + 8)) {
    const ip = record + RECORD_HEADER + ETHERNET_HEADER;
    const udp = ip + (file[ip] >> 4 === 4 ? (file[ip] & 0x0f) * 4 : 40);
    payloads.push(file.subarray(udp + UDP_HEADER, udp + file.readUInt16BE(udp + 4)));
  }
  return payloads;
}
