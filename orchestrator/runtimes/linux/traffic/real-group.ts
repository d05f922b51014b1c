// A multicast flow on real kernels. Its ends are ordinary sockets, and its transmissions are seen by the nodes'
// kernels, so no daemon's own account is relied on.
import { codeOf } from "../../../../daemon/input/errors.js";
import { attachFilter, OP, PACKET_TYPE_OFFSET, type Program } from "../../../../daemon/linux/classic-bpf.js";
import { AF, checked, int32, libc, openSocket, setOption, SOCK } from "../../../../daemon/linux/libc.js";
import { linkAddress } from "../../../../daemon/linux/packets/packet-socket.js";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import { DEVICE_NAME } from "../../../../daemon/protocols/multicast/config.js";
import { type Address, familyOf, prefixParts } from "../../../../daemon/wire/address.js";
import { MalformedError } from "../../../../daemon/wire/bytes.js";
import { type IpPacket, readIpPacket } from "../../../../daemon/wire/ip-packet.js";
import { ETHER_TYPE } from "../../../../daemon/wire/mac.js";
import { indexOfName, Namespace } from "../../../machine/namespace.js";
import { STAMP_LENGTH } from "../../../medium/lab-packets.js";
import type { DatagramShape, FlowSpec } from "../../../model/flow.js";
import type { FlowEnd } from "../../common/datagram-flow.js";
import { GroupFlow, isTransmission } from "../../common/group-flow.js";
import type { RealFlow, Sighting } from "./messages.js";
import { bindIn, endpointOf, openIpSocket, readPackets, readTimedPackets, setDscp } from "./sockets.js";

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

/** On a router the choice is left to the kernel, as an unmodified application leaves it. */
function indexOfStation({ group }: FlowSpec, node: string, path: string | undefined): number {
  const name = group!.stations[node];
  return name === DEVICE_NAME ? 0 : inNode(path, () => indexOfName(Buffer.from(`${name}\0`)));
}

export function listenToGroup(
  spec: FlowSpec<DatagramShape>,
  paths: Record<string, string | undefined>,
  see: (sighting: Sighting) => void,
): void {
  const { address, port, size } = spec;
  const family = familyOf(address);
  const { level, join } = OPTIONS[family];
  const isHere = (node: string): boolean => Object.hasOwn(paths, node);
  for (const node of spec.receivers.filter(isHere)) {
    const socket = bindIn(paths[node]!, family, SOCK.DGRAM, port);
    whenDeviceIsThere(() =>
      setOption(socket, level, join, groupRequest(address, indexOfStation(spec, node, paths[node]))),
    );
    readTimedPackets(socket, (payload, at) => {
      if (payload.length === size) see({ kind: "datagram", node, at, head: payload.subarray(0, STAMP_LENGTH) });
    });
  }
  for (const node of spec.group!.nodes.filter(isHere))
    watchTransmissions(paths[node], address, (packet) => {
      if (isTransmission(spec, packet)) see({ kind: "transmission", node, at: realClock.now() });
    });
}

export function startRealGroup(spec: FlowSpec<DatagramShape>, ending: FlowEnd): RealFlow {
  const { address, port, size } = spec;
  const family = familyOf(address);
  const options = OPTIONS[family];
  const [sender, index] = [openIpSocket(family, SOCK.DGRAM), indexOfStation(spec, spec.from, undefined)];
  setOption(sender, options.level, options.hops, spec.group!.ttl);
  setOption(sender, options.level, options.interface, family === "ipv4" ? groupRequest("0.0.0.0", index) : index);
  setDscp(sender, spec);
  pause(JOIN_TIME);
  const destination = endpointOf(address, port);
  const flow = new GroupFlow(spec, realClock, {
    ...ending,
    send: (payload) => libc.sendto(sender, payload, size, 0, destination, destination.length) >= 0,
  });
  const see = (sighting: Sighting): void => {
    if (sighting.kind === "datagram") flow.arrived(sighting.node, sighting.head, sighting.at);
    if (sighting.kind === "transmission") flow.transmitted(sighting.node);
  };
  return Object.assign(flow, { see });
}
