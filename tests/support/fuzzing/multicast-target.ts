// Data packets and membership reports, from the mesh, from hosts, from outside and from applications.
import { isGroupMessage, queryPacket, reportPacket } from "#daemon/wire/group-messages.js";
import { fragmentsOf, seal, setUint16 } from "#daemon/wire/ip-editing.js";
import { icmpChecksum } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { MalformedError } from "#daemon/wire/bytes.js";
import { readDatagram } from "#daemon/protocols/multicast/duplicate-detection.js";
import { identifierData } from "#daemon/wire/smf-dpd.js";
import { datagram, DataRouter, V4, V6 } from "../data-packets.js";

export const covers = /daemon\/(protocols\/multicast\/|wire\/(ip-|smf-dpd|group-messages))/;

const long = { payload: Buffer.alloc(120) };
const withIpv4Option = datagram(V4, { protocol: 99, payload: Buffer.from([7, 7, 4, 0, 0, 0, 0, 1, 2, 3]) });
withIpv4Option[0] = 0x47;
seal(withIpv4Option);

export const seeds = [
  ...[V4, V6].flatMap((ends) => [
    datagram(ends),
    datagram(ends, long),
    datagram(ends, { protocol: 50, payload: Buffer.alloc(16, 1) }),
    ...fragmentsOf(readIpPacket(datagram(ends, long)), 120, 7),
  ]),
  withIpv4Option,
  datagram(V6, { mark: identifierData(5, "10.0.0.7") }),
  datagram(V6, { mark: [0x80, 1] }),
  reportPacket("10.1.0.9", [{ type: 5, group: V4.destination, sources: [V4.source] }]).bytes,
  reportPacket("fe80::9", [{ type: 4, group: V6.destination, sources: [] }]).bytes,
  queryPacket("fe80::2", { responseTime: 1000, interval: 125_000 }),
];

/** Or nearly every change would fail at a length or a checksum, and get no further. */
function mended(bytes) {
  const copy = Uint8Array.from(bytes);
  if (copy.length < (copy[0] >> 4 === 4 ? 20 : 40)) return copy;
  seal(copy);
  try {
    const packet = readIpPacket(copy);
    if (!isGroupMessage(packet)) return copy;
    setUint16(copy, packet.payloadAt + 2, 0);
    setUint16(copy, packet.payloadAt + 2, icmpChecksum(packet, copy.subarray(packet.payloadAt)));
  } catch (error) {
    if (!(error instanceof MalformedError)) throw error;
  }
  return copy;
}

const routers = ["identification", "hash"].map((duplicates) => {
  const interfaces = { eth0: {}, eth1: { manet: false }, eth2: { manet: false } };
  const multicast = { duplicates, packetLifetime: "100ms", interfaces: { eth2: { role: "border" } } };
  return new DataRouter({ interfaces, smf: { relay: "cf" }, multicast }, { eth0: 140, eth1: 1500, eth2: 100 });
});

const ENTRANCES = [
  { on: "eth0" },
  { on: "eth1" },
  { on: "eth1", hears: "membership" },
  { on: "eth2" },
  { on: "manet0" },
];

export function run(bytes) {
  for (const router of routers) {
    for (const [packet, entrances] of [
      [bytes, ENTRANCES.slice(0, 1)],
      [mended(bytes), ENTRANCES],
    ]) {
      for (const entrance of entrances) {
        // So that the caches have forgotten it.
        router.host.clock.advance(600);
        // Whatever comes in, nothing malformed may go out.
        for (const { packet: sent } of router.take(packet, entrance)) readDatagram(sent.bytes);
      }
    }
    router.host.packets = [];
  }
}
