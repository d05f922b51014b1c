// Ping, UDP and multicast flows on real kernels. The process is in the sender's namespace.
import { codeOf } from "../../../../daemon/input/errors.js";
import { attachFilter, OP, PACKET_TYPE_OFFSET, type Program } from "../../../../daemon/linux/classic-bpf.js";
import { AF, checked, int32, libc, openSocket, setOption, SOCK } from "../../../../daemon/linux/libc.js";
import { linkAddress } from "../../../../daemon/linux/packets/packet-socket.js";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import { DEVICE_NAME } from "../../../../daemon/protocols/multicast/config.js";
import { type Address, familyOf, prefixParts } from "../../../../daemon/wire/address.js";
import { MalformedError } from "../../../../daemon/wire/bytes.js";
import {
  ECHO_HEADER,
  ECHO_TYPE,
  echoMessage,
  ICMP_PROTOCOL,
  internetChecksum,
  type IpPacket,
  ipv4HeaderLength,
  readIpPacket,
  uint16At,
  UNSPECIFIED,
} from "../../../../daemon/wire/ip-packet.js";
import { ETHER_TYPE } from "../../../../daemon/wire/mac.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { indexOfName, Namespace } from "../../../machine/namespace.js";
import { flowPayload, isFlowPayload, readStamp, writeStamp } from "../../../medium/lab-packets.js";
import type { DatagramShape, FlowControl, FlowFigures, FlowSpec } from "../../../model/flow.js";
import { DatagramFlow } from "../../common/datagram-flow.js";
import { GroupFlow } from "../../common/group-flow.js";
import { bindIn, endpointOf, openIpSocket, readPackets, readTimedPackets, setDscp } from "./sockets.js";

/** A daemon or a delay line on the way may be stalled for seconds, and what it holds is not lost. */
const DRAIN_TIME: Millis = 4000;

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
    timing: DRAIN_TIME,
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

// A multicast flow on real kernels. Its ends are ordinary sockets, and its transmissions are seen by the nodes'
// kernels, so no daemon's own account is relied on. The process is in the sender's namespace.

const OPTIONS = {
  ipv4: { level: 0, interface: 32, hops: 33, join: 35 },
  ipv6: { level: 41, interface: 17, hops: 18, join: 20 },
} as const;

/** So that the receivers' reports are on their way before the first packet is. */
const JOIN_TIME = 100;
const JOIN_ATTEMPTS = 100;

const ETH_P_ALL = 3;
const PACKET_OUTGOING = 4;
const ARPHRD_ETHER = 1;

/** SKF_AD_PROTOCOL and SKF_AD_HATYPE. */
const FRAME = { protocol: 0xffff_f000, hardware: 0xffff_f000 + 28 } as const;

/** The process is in the sender's namespace already, which has no path here. */
function inNode<T>(path: string | undefined, work: () => T): T {
  return path === undefined ? work() : Namespace.visit(path, work);
}

function pause(time: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);
}

/** A daemon that is reloading may be making its device anew just now. */
function whenDeviceIsThere(join: () => void): void {
  for (let left = JOIN_ATTEMPTS; ; pause(JOIN_TIME)) {
    try {
      return join();
    } catch (error) {
      if (codeOf(error) !== "ENODEV" || --left === 0) throw error;
    }
  }
}

/** A struct ip_mreqn or a struct ipv6_mreq. */
function groupRequest(group: Address, index: number): Buffer {
  return Buffer.concat([prefixParts(group).bytes, Buffer.alloc(familyOf(group) === "ipv4" ? 4 : 0), int32(index)]);
}

/** Hears what the node sends to the group on its Ethernet interfaces, which a TUN device is not. */
function watchTransmissions(path: string | undefined, group: Address, seen: (packet: IpPacket) => void): void {
  const family = familyOf(group);
  const filter: Program = [
    [OP.loadWord, PACKET_TYPE_OFFSET],
    [OP.ifEqual, PACKET_OUTGOING, { no: "pass" }],
    [OP.loadWord, FRAME.hardware],
    [OP.ifEqual, ARPHRD_ETHER, { no: "pass" }],
    [OP.loadWord, FRAME.protocol],
    [OP.ifEqual, ETHER_TYPE[family], { no: "pass" }],
    [OP.loadWord, family === "ipv4" ? 16 : 36],
    [OP.ifEqual, Buffer.from(prefixParts(group).bytes.slice(-4)).readUInt32BE(), { no: "pass" }],
  ];
  const everywhere = linkAddress(0, ETH_P_ALL);
  const socket = inNode(path, () =>
    openSocket(AF.PACKET, SOCK.DGRAM | SOCK.NONBLOCK, 0, (socket) => {
      attachFilter(socket, filter);
      checked(libc.bind(socket, everywhere, everywhere.length), "bind a packet socket");
    }),
  );
  readPackets(socket, (bytes) => {
    try {
      seen(readIpPacket(bytes));
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
    }
  });
}

export function startRealGroup(
  spec: FlowSpec<DatagramShape>,
  paths: Record<string, string>,
  finished: (figures: FlowFigures) => void,
): GroupFlow {
  const { address, port, size } = spec;
  const { ttl, stations, nodes } = spec.group!;
  const family = familyOf(address);
  const options = OPTIONS[family];
  // On a router the choice is left to the kernel, as an unmodified application leaves it.
  const indexOf = (node: string): number =>
    stations[node] === DEVICE_NAME ? 0 : inNode(paths[node], () => indexOfName(Buffer.from(`${stations[node]}\0`)));
  for (const node of spec.receivers) {
    const socket = bindIn(paths[node]!, family, SOCK.DGRAM, port);
    whenDeviceIsThere(() => setOption(socket, options.level, options.join, groupRequest(address, indexOf(node))));
    readTimedPackets(socket, (payload, arrivedAt) => {
      if (payload.length === size) flow.arrived(node, payload, arrivedAt);
    });
  }
  for (const node of nodes) watchTransmissions(paths[node], address, (packet) => flow.transmitted(node, packet));
  const [sender, index] = [openIpSocket(family, SOCK.DGRAM), indexOf(spec.from)];
  setOption(sender, options.level, options.hops, ttl);
  setOption(sender, options.level, options.interface, family === "ipv4" ? groupRequest("0.0.0.0", index) : index);
  setDscp(sender, spec);
  pause(JOIN_TIME);
  const destination = endpointOf(address, port);
  const flow = new GroupFlow(spec, realClock, {
    send: (payload) => libc.sendto(sender, payload, size, 0, destination, destination.length) >= 0,
    finished,
  });
  return flow;
}
