// From octets, through the RFC 5444 parser, into HELLO and TC processing, and on to routes and our own messages.
// An input is an octet that picks the settings, and then records: an octet that picks the sender, one that picks a
// pause, two of length, and a packet.
import assert from "node:assert/strict";
import { Source } from "#daemon/input/source.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { loadEveryProtocol } from "#daemon/router/registry.js";
import { Router } from "#daemon/router/router.js";
import { familyOf, isRoutable, networkOf } from "#daemon/wire/address.js";
import { decodeMessage, decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { pick } from "#orchestrator/model/random.js";
import { brokenConstraints } from "../constraints.js";
import { TestHost } from "../lone-router.js";
import { A, advertised, attached, B, C, complete, D, gateway, hello, incomplete } from "../messages.js";
import { IS, linked, metric, plainHello, tc, US } from "../messages.js";
import { mutateMessage } from "./message-mutations.js";
import { below, mutateOctets } from "./mutations.js";

export const covers = /daemon\/(wire|protocols|router)\//;

const ADDRESSES = { eth0: [US, "fd00::1", "fe80::1"], eth1: ["10.1.0.1", "fe80::11"] };
const SENDERS = [A, B, "fe80::2", "fe80::3"].flatMap((source) => ["eth0", "eth1"].map((on) => ({ source, on })));
const PAUSES = [0, 1, 120, 120, 600, 2100, 6100, 16_000];
/** A first octet from here on runs both families, whoever speaks. */
const BOTH_FAMILIES = 128;
const SETTINGS = [
  {},
  { metric: "hop-count", networks: ["192.0.2.0/24", "::/0"], olsrv2: { advertise: "all", incremental: true } },
  { nhdp: { linkQuality: { initial: 0.9 } } },
  {
    nhdp: { limits: { links: 2, addresses: 4, twoHops: 3, twoHopsPerLink: 2, lostAddresses: 1 } },
    olsrv2: { limits: { routers: 2, topology: 4, topologyPerRouter: 3, duplicates: 2 } },
  },
  { topologies: { voice: { metricType: 1 } }, multipath: { limits: { routers: 2 } } },
];

const protocolsFor = await loadEveryProtocol();
// The router speaks when it has news, and hardly otherwise: its periodic messages would take most of the time.
const configs = SETTINGS.map(({ nhdp, olsrv2, ...others }) => {
  const settings = {
    ...others,
    nhdp: { helloInterval: "60s", helloMinInterval: "4s", triggeredJitter: "400ms", linkHoldTime: "6s", ...nhdp },
    olsrv2: { tcInterval: "60s", tcMinInterval: "4s", triggeredJitter: "400ms", ...olsrv2 },
  };
  return resolveConfig(new Source("fuzz", settings), Object.keys(ADDRESSES));
});

function split(bytes) {
  const records = [];
  for (let at = 1; at + 4 <= bytes.length;) {
    const end = at + 4 + ((bytes[at + 2] << 8) | bytes[at + 3]);
    records.push({ sender: bytes[at], pause: bytes[at + 1], packet: bytes.subarray(at + 4, end) });
    at = end;
  }
  return records;
}

function join(settings, records) {
  const pieces = records.flatMap(({ sender, pause, packet }) => [
    [sender, pause, packet.length >> 8, packet.length],
    packet,
  ]);
  return Buffer.concat([[settings], ...pieces].map((piece) => Uint8Array.from(piece)));
}

export function run(bytes) {
  const dualStack = configs[(bytes[0] ?? 0) % configs.length];
  const records = split(bytes);
  // A family in which nobody speaks would only cost time, but a packet may hold the other's messages.
  const spoken = new Set(records.map(({ sender }) => familyOf(SENDERS[sender % SENDERS.length].source)));
  const config = bytes[0] >= BOTH_FAMILIES || spoken.size !== 1 ? dualStack : { ...dualStack, families: [...spoken] };
  const host = new TestHost(ADDRESSES, { mtu: 300 });
  host.openFacility = () => ({ select() {}, acceptSourceRoutes: () => true, openTunnel: () => ({ configure() {} }) });
  const router = new Router(host, config, protocolsFor(config));
  const check = () => {
    for (const family of config.families) assert.deepEqual(brokenConstraints(router.stack(family)), []);
    for (const { destination } of host.table.values()) {
      assert.ok(isRoutable(destination) && networkOf(destination) === destination, `${destination} reached the kernel`);
    }
  };
  for (const { sender, pause, packet } of records) {
    const { source, on } = SENDERS[sender % SENDERS.length];
    host.receivers.get(`${on} ${familyOf(source)}`)(source, packet);
    host.clock.advance(PAUSES[pause % PAUSES.length]);
    check();
  }
  host.clock.advance(600);
  check();
  router.view("paths");
  for (const { bytes: sent } of host.packets) decodePacket(sent).messages.forEach(decodeMessage);
}

/** Keeps the framing, which blind changes would mostly break. */
export function mutate(bytes, random) {
  const records = split(bytes);
  const record = pick(random, records);
  const choice = random();
  if (!record) return bytes;
  if (choice < 0.15) records.splice(below(random, records.length + 1), 0, { ...record, sender: below(random, 8) });
  else if (choice < 0.25) record.pause = below(random, PAUSES.length);
  else if (choice < 0.28) return join(below(random, 256), records);
  else record.packet = mutatePacket(record.packet, random);
  return join(bytes[0], records);
}

function mutatePacket(bytes, random) {
  try {
    const { messages, sequenceNumber } = decodePacket(bytes);
    const chosen = pick(random, messages);
    const change = (raw) => (raw === chosen ? encodeMessage(mutateMessage(decodeMessage(raw), random)) : raw.bytes);
    return encodePacket({ sequenceNumber }, messages.map(change));
  } catch {
    // It did not parse, or the change cannot be written.
    return mutateOctets(bytes, random);
  }
}

const record = (source, on, pause, ...messages) => ({
  sender: SENDERS.findIndex((sender) => sender.source === source && sender.on === on),
  pause,
  packet: encodePacket(
    { sequenceNumber: pause },
    messages.map((message) => encodeMessage(message)),
  ),
});

const selecting = [...linked(), IS.bothMprs];
const source = { type: 224, extension: 0, value: Uint8Array.of(16, 0x20, 0x01) };
const typed = (kind) => metric(kind, 2, 1);
/** With MPR_TYPES, SOURCE_ROUTE and its confirmation. */
const extended = (message) => {
  const values = Object.entries({ 1: [0, 1], 2: [], 226: [10, 9, 0, 1] });
  const tlvs = values.map(([extension, value]) => ({ type: 7, extension: +extension, value: Uint8Array.from(value) }));
  return { ...message, tlvs: [...message.tlvs, ...tlvs] };
};
const STORIES = [
  [A, B].flatMap((relay) => [
    record(relay, "eth0", 2, extended(hello(relay, { [US]: [...selecting, typed("linkIn")], [C]: linked() }))),
    record(
      relay,
      "eth0",
      2,
      extended(tc(relay, complete(1), { [C]: [...advertised(), typed("neighborOut")] })),
      extended(tc(C, complete(1), { "0.0.0.0/0": [...attached(), typed("neighborOut")] })),
    ),
  ]),
  [
    record(A, "eth0", 2, hello(A, { [US]: selecting, [C]: linked(), "10.1.0.2": [IS.otherIf] })),
    record(B, "eth0", 4, hello(B, { [US]: linked(3), [C]: linked(2), [A]: [IS.otherSymmetric] })),
    record(
      A,
      "eth0",
      2,
      tc(A, complete(1), { [C]: advertised() }),
      tc(C, complete(7), { [D]: advertised(), "0.0.0.0/0": attached() }),
    ),
    record(B, "eth0", 2, tc(C, incomplete(8), { "198.51.100.0/24": attached(9, 2) })),
  ],
  [
    record(
      "fe80::2",
      "eth0",
      2,
      hello("fd00::2", { "fe80::2": [IS.thisIf], "fe80::1": selecting, "fd00::3": linked() }),
    ),
    record(
      "fe80::2",
      "eth0",
      4,
      tc("fd00::2", complete(1), {
        "fd00::3": advertised(),
        "2001:db8::/32": [gateway(1, 1), source, metric("neighborOut", 1)],
      }),
    ),
    record("fe80::3", "eth1", 2, hello("fe80::3", { "fe80::11": linked() })),
  ],
  [
    record(A, "eth0", 4, plainHello(A, { [US]: [IS.heard], [B]: [IS.symmetric] })),
    record(B, "eth1", 4, hello(B, { "10.1.0.1": linked(), [A]: [IS.otherIf] })),
    record(A, "eth0", 6, plainHello(A, { [US]: [IS.lost], [B]: [IS.otherLost] })),
  ],
];

export const seeds = SETTINGS.flatMap((_, settings) => STORIES.map((story) => join(settings, story)));
