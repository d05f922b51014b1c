// Ping, UDP and multicast flows in the simulator.
import type { Clock } from "../../../daemon/protocols/host/context.js";
import { familyOf, isLinkLocal, isRoutable } from "../../../daemon/wire/address.js";
import { isGroupMessage, readGroupMessage, RecordType, reportPacket } from "../../../daemon/wire/group-messages.js";
import {
  ipPacket,
  type IpPacket,
  readIpPacket,
  UDP_HEADER,
  UDP_PROTOCOL,
  udpDatagram,
  uint16At,
  UNSPECIFIED,
} from "../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { flowPayload, readStamp, writeStamp } from "../../medium/lab-packets.js";
import type { DatagramShape, FlowFigures, FlowSpec, RunningFlow } from "../../model/flow.js";
import { DatagramFlow, type DatagramPath } from "../common/datagram-flow.js";
import { GroupFlow, isTransmission } from "../common/group-flow.js";
import { EchoSocket, listenForUdp, sendUdp, type Target } from "./sim-sockets.js";
import type { Listener, SimStack } from "./sim-stack.js";

export interface SimNetwork {
  clock: Clock;
  stackOf(node: string): SimStack;
  /** Holds virtual time still until whatever awaits a promise that has just been settled has run. */
  wakeLab(): void;
}

type Spec = FlowSpec<DatagramShape>;
type Arrived = (sequence: number, sentAt: Millis) => void;
type Ends = Pick<DatagramPath, "send"> & { close(): void };

function pingEnds(network: SimNetwork, spec: Spec, arrived: Arrived): Ends {
  const socket = new EchoSocket(network.stackOf(spec.from), spec);
  return {
    send: (sequence, sentAt) => socket.send(sequence, flowPayload(spec.size), () => arrived(sequence, sentAt)),
    close: socket.close,
  };
}

function udpEnds(network: SimNetwork, spec: Spec, arrived: Arrived): Ends {
  const heard = (payload: Buffer): void => {
    const { sequence, sentAt } = readStamp(payload);
    arrived(sequence, sentAt);
  };
  const closers = spec.receivers.map((node) => listenForUdp(network.stackOf(node), spec, heard));
  return {
    send: (sequence, sentAt) =>
      sendUdp(network.stackOf(spec.from), spec, writeStamp(flowPayload(spec.size), sequence, sentAt)),
    close: () => closers.forEach((close) => close()),
  };
}

export function startSimFlow(network: SimNetwork, spec: Spec): RunningFlow {
  const { clock } = network;
  let report: (figures: FlowFigures) => void;
  const figures = new Promise<FlowFigures>((resolve) => (report = resolve));
  const arrived: Arrived = (sequence, sentAt) => flow.arrived(sequence, sentAt, clock.now());
  const ends = (spec.type === "ping" ? pingEnds : udpEnds)(network, spec, arrived);
  const flow: DatagramFlow = new DatagramFlow(spec, clock, {
    send: ends.send,
    finished(measured) {
      ends.close();
      report(measured);
      network.wakeLab();
    },
  });
  return { figures, end: (how) => flow.end(how), redirect: (address) => void (spec.address = address) };
}

export function startSimGroupFlow(network: SimNetwork, spec: FlowSpec<DatagramShape>): RunningFlow {
  const { clock } = network;
  const { ttl, stations, nodes } = spec.group!;
  let report: (figures: FlowFigures) => void;
  const figures = new Promise<FlowFigures>((resolve) => (report = resolve));
  const leavers = spec.receivers.map((node) =>
    joinGroup(network.stackOf(node), stations[node]!, spec, (payload) => flow.arrived(node, payload, clock.now())),
  );
  const unwatchers = nodes.map((node) => {
    const { frameWatchers } = network.stackOf(node);
    const watcher = (packet: IpPacket): void => void (isTransmission(spec, packet) && flow.transmitted(node));
    frameWatchers.add(watcher);
    return () => void frameWatchers.delete(watcher);
  });
  const flow: GroupFlow = new GroupFlow(spec, clock, {
    send: (payload) => sendToGroup(network.stackOf(spec.from), stations[spec.from]!, { ...spec, ttl }, payload),
    finished(measured) {
      for (const undo of [...leavers, ...unwatchers]) undo();
      report(measured);
      network.wakeLab();
    },
  });
  return { figures, end: (how) => flow.end(how) };
}

// Multicast for applications in the simulator: joining with IGMP or MLD as a host's kernel does, and sending.

/** Until the returned function is called. As in Linux, only what arrives on that interface is received. */
function joinGroup(
  stack: SimStack,
  interfaceName: string,
  { address: group, port }: Target,
  heard: (payload: Buffer) => void,
): () => void {
  const family = familyOf(group);
  const report = (type: number): void => {
    const own = stack.addressesOn(interfaceName, family).find((one) => family === "ipv4" || isLinkLocal(one));
    stack.outputOn(interfaceName, reportPacket(own ?? UNSPECIFIED[family], [{ type, group, sources: [] }]));
  };
  const listener: Listener = (packet, arrivedOn) => {
    const { protocol, destination, bytes, payloadAt } = packet;
    if (arrivedOn !== interfaceName || packet.family !== family) return;
    if (isGroupMessage(packet)) {
      const message = readGroupMessage(packet);
      if (message?.kind === "query" && (message.group ?? group) === group) report(RecordType.IS_EXCLUDE);
    } else if (protocol === UDP_PROTOCOL && destination === group && uint16At(bytes, payloadAt + 2) === port) {
      heard(Buffer.from(bytes.subarray(payloadAt + UDP_HEADER)));
    }
  };
  stack.listeners.add(listener);
  report(RecordType.TO_EXCLUDE);
  return () => {
    if (stack.listeners.delete(listener)) report(RecordType.TO_INCLUDE);
  };
}

/** False if the interface has no address to send from, or is gone. */
function sendToGroup(
  stack: SimStack,
  interfaceName: string,
  { address: destination, port, ttl, dscp = 0 }: Target & { ttl: number },
  payload: Uint8Array,
): boolean {
  const source = stack.addressesOn(interfaceName, familyOf(destination)).find(isRoutable);
  if (source === undefined) return false;
  const header = { source, destination, protocol: UDP_PROTOCOL, hopLimit: ttl, trafficClass: dscp << 2 };
  return stack.outputOn(interfaceName, readIpPacket(ipPacket(header, udpDatagram(header, port, payload))));
}
