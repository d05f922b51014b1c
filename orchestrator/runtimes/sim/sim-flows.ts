// Ping and UDP flows in the simulator.
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { flowPayload, readStamp, writeStamp } from "../../medium/flow-packets.js";
import type { DatagramShape, FlowFigures, FlowSpec, RunningFlow } from "../../model/flow.js";
import { DatagramFlow, type DatagramPath } from "../common/datagram-flow.js";
import { EchoSocket, listenForUdp, sendUdp } from "./sim-sockets.js";
import type { SimStack } from "./sim-stack.js";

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
