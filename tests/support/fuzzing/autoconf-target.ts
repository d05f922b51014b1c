// The ICMP messages, Neighbor Discovery options and RFC 5444 messages of autoconfiguration. What is read is written
// again, as a relay would, and must then read the same.
import { deepEqual } from "node:assert/strict";
import { brdpAdvertisement, brioOption, readBrdp } from "#daemon/protocols/autoconf/brdp/messages.js";
import * as haa from "#daemon/protocols/autoconf/haa/messages.js";
import { madMessage, readMad } from "#daemon/protocols/autoconf/mad/messages.js";
import { ICMP_TYPES, perkinsPacket, readPerkins } from "#daemon/protocols/autoconf/perkins/messages.js";
import { floodedMessage, KINDS, localMessage, readYaap } from "#daemon/protocols/autoconf/yaap/messages.js";
import { InvalidMessageError } from "#daemon/protocols/host/context.js";
import { MalformedError } from "#daemon/wire/bytes.js";
import { AutoconfMessageType } from "#daemon/wire/code-points.js";
import { readIcmp } from "#daemon/wire/icmp-message.js";
import { icmpPacket } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { readRouterMessage, routerAdvertisement, routerSolicitation } from "#daemon/wire/neighbor-discovery.js";
import { decodeMessage, readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage } from "#daemon/wire/rfc5444/encode.js";

export const covers = /daemon\/(protocols\/autoconf\/|wire\/(icmp-message|neighbor-discovery))/;

const TYPES = [133, 134, 135, 136, 200, 201, 253];
const LINK = { source: "fe80::1", destination: "ff02::1", hopLimit: 255 };
const TEMPORARY = { ipv4: "169.254.0.9", ipv6: "fec0:0:0:ffff::9" };

/** The first octet of an input picks its IP header, or the last choice an RFC 5444 message. The checksum is made right. */
const HEADERS = [
  LINK,
  { source: TEMPORARY.ipv6, destination: TEMPORARY.ipv6, hopLimit: 9 },
  { source: TEMPORARY.ipv4, destination: TEMPORARY.ipv4, hopLimit: 9 },
];

const seed = (choice, bytes) => Uint8Array.of(choice, ...bytes);
const perkins = (choice, family, requested) =>
  ["AREQ", "AREP"].map((kind) => {
    const packet = perkinsPacket({ kind, temporary: TEMPORARY[family], requested, hopLimit: 9 });
    return seed(choice, packet.subarray(readIpPacket(packet).payloadAt));
  });
const brio = { border: "2001:db8::1", prefixLength: 48, flags: 0x80, sequence: 1, hops: 2, upm: 3, service: "voip" };
const node = { identifier: 7, address: "fe80::5" };
const [uuid, tentative] = ["ab".repeat(16), "fd07:0:0:1::/64"];
const declared = { originator: "10.7.0.1", sequenceNumber: 1, hopLimit: 255, nodeId: "cd".repeat(8), validity: 1000 };

export const seeds = [
  ...perkins(1, "ipv6", "fd07::1"),
  ...perkins(2, "ipv4", "10.7.0.1"),
  ...[
    routerSolicitation(),
    brdpAdvertisement([brioOption(brio), brioOption({ ...brio, flags: 0, service: undefined })], 3000),
    routerAdvertisement([
      haa.defaultNodeOption({ hops: 1, lifetimeSeconds: 30, node: "fe80::1", border: "2001:db8::1" }),
    ]),
    haa.solicitationMessage(node),
    haa.allocationMessage({ ...node, address: "2001:db8::5", duplicate: true, prefixLength: 64, lifetimeSeconds: 60 }),
  ].map((message) => seed(0, message)),
  ...[
    madMessage({ ...declared, addresses: new Map([["10.7.0.1", "static"]]) }, 1000),
    localMessage({ kind: "PA", from: uuid, manet: "fd07::/48", site: "fd00::/8" }),
    localMessage({ kind: "RS", from: uuid, to: uuid, tentative, timeout: 8000 }),
    localMessage({ kind: "AC", to: uuid, tentative }),
    floodedMessage({ kind: "RA", originator: "fd07::1", sequenceNumber: 1, tentative }),
  ].map((message) => seed(HEADERS.length, encodeMessage(message))),
];

/** Not caught below: what has been read must never be malformed once it is written. */
function again(read, packet, expected) {
  try {
    deepEqual(read(readIcmp(packet, TYPES)), expected);
  } catch (error) {
    throw new Error(`does not survive being relayed: ${error.message}`, { cause: error });
  }
}

function readIcmpMessage(header, bytes) {
  const unsummed = Buffer.concat([bytes], Math.max(4, bytes.length)).fill(0, 2, 4);
  const message = readIcmp(
    icmpPacket(header, unsummed),
    header.source.includes(":") ? TYPES.slice(0, -1) : ICMP_TYPES.ipv4,
  );
  const relay = (read, write) => {
    const content = read(message);
    if (content) again(read, write(content), content);
  };
  const onLink = (write) => (content) => icmpPacket(LINK, write(content));
  if (message?.type === 133) readRouterMessage(message);
  else if (message?.type === 200) relay(haa.readSolicitation, onLink(haa.solicitationMessage));
  else if (message?.type === 201) relay(haa.readAllocation, onLink(haa.allocationMessage));
  else if (message?.type === 134) {
    relay(
      haa.readDefaultNode,
      onLink((option) => routerAdvertisement([haa.defaultNodeOption(option)])),
    );
    relay(
      (one) => readBrdp(one).brios,
      onLink((brios) => brdpAdvertisement(brios.map(brioOption), 1)),
    );
  } else if (message) relay(readPerkins, perkinsPacket);
}

export function run(bytes) {
  const header = HEADERS[(bytes[0] ?? 0) % (HEADERS.length + 1)];
  try {
    if (header) return readIcmpMessage(header, bytes.subarray(1));
    const message = decodeMessage(readHeader(bytes.subarray(1)));
    const kind = KINDS.find((one) => AutoconfMessageType[one] === message.type);
    if (kind && message.addressLength === 16) readYaap(kind, message);
    else readMad(message);
  } catch (error) {
    if (!(error instanceof MalformedError || error instanceof InvalidMessageError)) throw error;
  }
}
