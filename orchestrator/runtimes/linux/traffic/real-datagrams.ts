// Ping and UDP flows on real kernels. The sender's process is in its namespace.
import { libc, SOCK } from "../../../../daemon/linux/libc.js";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import { familyOf } from "../../../../daemon/wire/address.js";
import {
  ECHO_HEADER,
  ECHO_TYPE,
  echoMessage,
  ICMP_PROTOCOL,
  internetChecksum,
  ipv4HeaderLength,
  uint16At,
  UNSPECIFIED,
} from "../../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { flowPayload, isFlowPayload, readStamp, STAMP_LENGTH, writeStamp } from "../../../medium/lab-packets.js";
import type { DatagramShape, FlowSpec } from "../../../model/flow.js";
import { DatagramFlow, type FlowEnd } from "../../common/datagram-flow.js";
import type { RealFlow, Sighting } from "./messages.js";
import { bindIn, endpointOf, openIpSocket, readTimedPackets, setDscp } from "./sockets.js";

/** A daemon or a delay line on the way may be stalled for seconds, and what it holds is not lost. */
const DRAIN_TIME: Millis = 4000;

const ECHO_IDENTIFIER = 4;

type See = (sighting: Sighting) => void;

interface Transport {
  socket: number;
  destination: Buffer;
  wrap(payload: Buffer, sequence: number): Uint8Array;
}

function seePayloads({ size }: DatagramShape, node: string, see: See): (payload: Buffer, at: Millis) => void {
  return (payload, at) => {
    if (isFlowPayload(payload, size)) see({ kind: "datagram", node, at, head: payload.subarray(0, STAMP_LENGTH) });
  };
}

export function listenForDatagrams(spec: FlowSpec<DatagramShape>, paths: Record<string, string>, see: See): void {
  for (const [node, path] of Object.entries(paths))
    readTimedPackets(bindIn(path, familyOf(spec.address), SOCK.DGRAM, spec.port), seePayloads(spec, node, see));
}

function udpTransport({ address, port }: FlowSpec): Transport {
  const socket = openIpSocket(familyOf(address), SOCK.DGRAM);
  return { socket, destination: endpointOf(address, port), wrap: (payload) => payload };
}

/** The far kernel answers by itself. Ours fills in and checks the checksum of ICMPv6, but not that of ICMP. */
function pingTransport(spec: FlowSpec<DatagramShape>, see: See): Transport {
  const { address, port } = spec;
  const family = familyOf(address);
  const socket = openIpSocket(family, SOCK.RAW, ICMP_PROTOCOL[family]);
  const ends = { source: UNSPECIFIED[family], destination: address };
  const take = seePayloads(spec, spec.from, see);
  readTimedPackets(socket, (packet, at) => {
    const message = family === "ipv4" ? packet.subarray(ipv4HeaderLength(packet)) : packet;
    const sound = message[0] === ECHO_TYPE.reply[family] && (family === "ipv6" || internetChecksum(message) === 0);
    if (sound && uint16At(message, ECHO_IDENTIFIER) === port) take(message.subarray(ECHO_HEADER), at);
  });
  return {
    socket,
    destination: endpointOf(address, 0),
    wrap: (payload, sequence) =>
      echoMessage(ends, { kind: "request", identifier: port, sequence: (sequence + 1) % 0x1_0000 }, payload),
  };
}

export function startRealDatagrams(spec: FlowSpec<DatagramShape>, ending: FlowEnd): RealFlow {
  let newest = 0;
  const see = (sighting: Sighting): void => {
    if (sighting.kind !== "datagram") return;
    const { sequence, sentAt } = readStamp(sighting.head);
    const behind = (newest - sequence) >>> 0;
    flow.arrived(newest - behind, sentAt, sighting.at);
  };
  const transport = spec.type === "udp" ? udpTransport(spec) : pingTransport(spec, see);
  const { socket, destination } = transport;
  setDscp(socket, spec);
  const outgoing = flowPayload(spec.size);
  const flow = new DatagramFlow(spec, realClock, {
    ...ending,
    timing: DRAIN_TIME,
    send(sequence, sentAt) {
      newest = sequence;
      const packet = transport.wrap(writeStamp(outgoing, sequence, sentAt), sequence);
      return libc.sendto(socket, packet, packet.length, 0, destination, destination.length) >= 0;
    },
  });
  const redirect = (address: string): void => destination.set(endpointOf(address, destination.readUInt16BE(2)));
  return Object.assign(flow, { redirect, see });
}
