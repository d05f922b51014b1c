// Ping and UDP on real kernels. The process is in the sender's namespace.
import { libc, SOCK } from "../../../../daemon/linux/libc.js";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import { familyOf } from "../../../../daemon/wire/address.js";
import {
  ipv4HeaderLength,
  ECHO_HEADER,
  ECHO_TYPE,
  echoMessage,
  ICMP_PROTOCOL,
  internetChecksum,
  UNSPECIFIED,
} from "../../../../daemon/wire/ip-packet.js";
import { uint16At } from "../../../../daemon/wire/ip-reader.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { flowPayload, isFlowPayload, readStamp, writeStamp } from "../../../medium/flow-packets.js";
import type { DatagramShape, FlowControl, FlowFigures, FlowSpec } from "../../../model/flow.js";
import { DatagramFlow } from "../../common/datagram-flow.js";
import { bindIn, endpointOf, openIpSocket, readTimedPackets, setDscp } from "./sockets.js";

/** A daemon or a delay line on the way may be stalled for seconds, and what it holds is not lost. */
const PATIENCE: Millis = 4000;

const ECHO_IDENTIFIER = 4;

interface Transport {
  sender: number;
  receivers: number[];
  destination: Buffer;
  wrap(payload: Buffer, sequence: number): Uint8Array;
  /** Gives the payload, unless the packet is of another kind. */
  unwrap(packet: Buffer): Buffer | undefined;
}

function udpTransport({ address, port }: FlowSpec, receiverPaths: readonly string[]): Transport {
  const family = familyOf(address);
  return {
    sender: openIpSocket(family, SOCK.DGRAM),
    receivers: receiverPaths.map((path) => bindIn(path, family, SOCK.DGRAM, port)),
    destination: endpointOf(address, port),
    wrap: (payload) => payload,
    unwrap: (packet) => packet,
  };
}

/** The far kernel answers by itself. Ours fills in and checks the checksum of ICMPv6, but not that of ICMP. */
function pingTransport({ address, port }: FlowSpec): Transport {
  const family = familyOf(address);
  const socket = openIpSocket(family, SOCK.RAW, ICMP_PROTOCOL[family]);
  const ends = { source: UNSPECIFIED[family], destination: address };
  return {
    sender: socket,
    receivers: [socket],
    destination: endpointOf(address, 0),
    wrap: (payload, sequence) =>
      echoMessage(ends, { kind: "request", identifier: port, sequence: (sequence + 1) % 0x1_0000 }, payload),
    unwrap(packet) {
      const message = family === "ipv4" ? packet.subarray(ipv4HeaderLength(packet)) : packet;
      const sound = message[0] === ECHO_TYPE.reply[family] && (family === "ipv6" || internetChecksum(message) === 0);
      return sound && uint16At(message, ECHO_IDENTIFIER) === port ? message.subarray(ECHO_HEADER) : undefined;
    },
  };
}

export function startRealDatagrams(
  spec: FlowSpec<DatagramShape>,
  receiverPaths: readonly string[],
  finished: (figures: FlowFigures) => void,
): DatagramFlow & FlowControl {
  const transport = spec.type === "udp" ? udpTransport(spec, receiverPaths) : pingTransport(spec);
  const { sender, destination } = transport;
  setDscp(sender, spec);
  const outgoing = flowPayload(spec.size);
  let newest = 0;

  const take = (packet: Buffer, arrivedAt: Millis): void => {
    const payload = transport.unwrap(packet);
    if (!payload || !isFlowPayload(payload, spec.size)) return;
    const { sequence, sentAt } = readStamp(payload);
    const behind = (newest - sequence) >>> 0;
    flow.arrived(newest - behind, sentAt, arrivedAt);
  };
  for (const socket of transport.receivers) readTimedPackets(socket, take);
  const flow = new DatagramFlow(spec, realClock, {
    timing: PATIENCE,
    send(sequence, sentAt) {
      newest = sequence;
      const packet = transport.wrap(writeStamp(outgoing, sequence, sentAt), sequence);
      return libc.sendto(sender, packet, packet.length, 0, destination, destination.length) >= 0;
    },
    finished,
  });
  const redirect = (address: string): void => destination.set(endpointOf(address, destination.readUInt16BE(2)));
  return Object.assign(flow, { redirect });
}
