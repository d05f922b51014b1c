// Adds up what has been sent.
import type { ControlTraffic, FrameCount } from "../model/node-metrics.js";
import type { CountedKind } from "./traffic-kinds.js";

export function noTraffic(): ControlTraffic {
  return { packets: 0, bytes: 0, neighborDiscovery: { packets: 0, bytes: 0 } };
}

export function addFrames(total: ControlTraffic, kind: CountedKind, { packets, bytes }: FrameCount): void {
  const count = kind === "control" ? total : total.neighborDiscovery;
  count.packets += packets;
  count.bytes += bytes;
}
