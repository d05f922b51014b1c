// A UDP flow to a multicast group: one sender, a meter for each receiver, and a count of what each node puts on the
// air. It does no I/O, so real kernels and the simulator share it.
import type { Clock, Timer } from "../../../daemon/protocols/host/context.js";
import { type IpPacket, UDP_PROTOCOL, uint16At } from "../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { flowPayload, readStamp, writeStamp } from "../../medium/lab-packets.js";
import type { DatagramShape, FlowControl, FlowEnding, FlowFigures, FlowSpec } from "../../model/flow.js";
import { DatagramFlow, DatagramMeter, type FlowEnd, whenCaughtUp } from "./datagram-flow.js";

/** Routers at the edge may relay a packet after every receiver has it. */
const LINGER: Millis = 200;

export interface GroupPath extends FlowEnd {
  /** False if the sender's kernel refuses the packet. The payload is used again. */
  send(payload: Buffer): boolean;
}

/** For any packet that a node has sent on a real interface. A datagram in fragments counts once. */
export function isTransmission(
  spec: FlowSpec,
  { destination, protocol, fragment, bytes, payloadAt }: IpPacket,
): boolean {
  if (destination !== spec.address || protocol !== UDP_PROTOCOL || (fragment?.offset ?? 0) > 0) return false;
  return uint16At(bytes, payloadAt + 2) === spec.port;
}

export class GroupFlow implements FlowControl {
  private readonly schedule: DatagramFlow;
  private readonly meters: Map<string, DatagramMeter>;
  private readonly transmitters = new Map<string, number>();
  /** How many receivers have each packet that some still lack. */
  private readonly partial = new Map<number, number>();
  /** Of identical packets, which cannot tell it themselves. */
  private readonly sendingTimes: Millis[] = [];
  private lingering: { timer: Timer; figures: FlowFigures } | undefined;
  private cut = false;

  constructor(
    private readonly spec: FlowSpec<DatagramShape>,
    clock: Clock,
    private readonly path: GroupPath,
  ) {
    const payload = flowPayload(spec.size);
    this.meters = new Map(spec.receivers.map((node) => [node, new DatagramMeter(spec)]));
    this.schedule = new DatagramFlow(spec, clock, {
      send: (sequence, sentAt) => {
        for (const meter of this.meters.values()) meter.noteSent();
        if (spec.identical) this.sendingTimes.push(sentAt);
        else writeStamp(payload, sequence, sentAt);
        return path.send(payload);
      },
      catchUp: path.catchUp,
      finished: (figures) => {
        this.lingering = { figures, timer: clock.after(LINGER, () => this.finish()) };
        if (this.cut) this.finish();
      },
    });
  }

  get worstLateness(): Millis {
    return this.schedule.worstLateness;
  }

  /** An identical packet passes for the first that is missing, and for a duplicate if none is. */
  arrived(node: string, payload: Buffer, arrivedAt: Millis): void {
    const { identical } = this.spec;
    const meter = this.meters.get(node)!;
    const before = meter.delivered;
    const missing = Math.min(before, meter.sent - 1);
    const { sequence, sentAt } = identical
      ? { sequence: missing, sentAt: this.sendingTimes[missing]! }
      : readStamp(payload);
    meter.noteArrival(sequence, sentAt, arrivedAt);
    if (meter.delivered === before) return;
    const count = (this.partial.get(sequence) ?? 0) + 1;
    if (count < this.meters.size) return void this.partial.set(sequence, count);
    this.partial.delete(sequence);
    this.schedule.arrived(sequence, sentAt, arrivedAt);
  }

  transmitted(node: string): void {
    this.transmitters.set(node, (this.transmitters.get(node) ?? 0) + 1);
  }

  end(how: FlowEnding): void {
    this.cut ||= how === "cut";
    this.schedule.end(how);
    if (this.cut) this.finish();
  }

  private finish(): void {
    if (!this.lingering) return;
    const { timer, figures } = this.lingering;
    this.lingering = undefined;
    timer.cancel();
    whenCaughtUp(this.path, () => this.sumUp(figures));
  }

  /** The flow's own figures are those of the packets that reached every receiver. */
  private sumUp(figures: FlowFigures): void {
    const receivers = [...this.meters].map(([node, meter]): [string, FlowFigures] => {
      if (this.cut) meter.forgetAfter(figures.sent!);
      return [node, meter.figures()];
    });
    const transmissions = [...this.transmitters.values()].reduce((sum, count) => sum + count, 0);
    this.path.finished({
      ...figures,
      duplicates: receivers.reduce((sum, [, own]) => sum + own.duplicates!, 0),
      transmissions,
      transmissionsPerPacket: transmissions && transmissions / Math.max(1, figures.sent!),
      group: { receivers: Object.fromEntries(receivers), transmitters: Object.fromEntries(this.transmitters) },
    });
  }
}
