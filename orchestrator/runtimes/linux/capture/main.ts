// Captures on real kernels: a process in the hub, where one packet socket sees every port. What comes in at a port is
// what its node sent, before any link has lost it; what goes out is what the links have let through to the node.
import { attachFilter } from "../../../../daemon/linux/classic-bpf.js";
import { libc } from "../../../../daemon/linux/libc.js";
import { openPacketSocket, SOCKADDR_LL, takeDropCount } from "../../../../daemon/linux/packets/packet-socket.js";
import { whenReadable } from "../../../../daemon/linux/readable.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { serveHelper } from "../../../machine/helper-child.js";
import { portOfIndex } from "../../../medium/ports.js";
import { ETHERNET_HEADER } from "../../../model/link-settings.js";
import { PcapFiles } from "../../common/pcap-files.js";
import { ALL_BUT_PROBES } from "../hub/frame-filter.js";
import { enableTimestamps, lastTimestamp, wallTime } from "./timestamps.js";

export interface CaptureReport {
  warnings: string[];
  /** Of files that could not be written. */
  failures: string[];
}

export interface CaptureRequest {
  ports: { port: number; path: string; mtu: number }[];
  shift: Millis;
}

const EVERY_INTERFACE = 0;
const FRAMES_PER_TURN = 256;
const FLUSH_INTERVAL: Millis = 200;

/** A veth lets a frame exceed its MTU by this much, and drops a longer one after the tap has seen it. */
const VLAN_TAG = 4;

serveHelper<CaptureRequest, "finish", CaptureReport>(({ ports, shift }, report) => {
  const files = new PcapFiles(new Map(ports.map(({ port, path }) => [port, path])));
  const longest = new Map(ports.map(({ port, mtu }) => [port, ETHERNET_HEADER + VLAN_TAG + mtu]));
  const socket = openPacketSocket(EVERY_INTERFACE);
  attachFilter(socket, ALL_BUT_PROBES);
  const frame = Buffer.alloc(65_600);
  const origin = Buffer.alloc(SOCKADDR_LL.size);
  const originLength = new Uint32Array(1);
  enableTimestamps(socket);

  /** Gives the time of the frame, or Infinity if there is none. */
  const readFrame = (): Millis => {
    originLength[0] = origin.length;
    const length = libc.recvfrom(socket, frame, frame.length, 0, origin, originLength);
    if (length < 0) return Infinity;
    const time = lastTimestamp(socket);
    const port = portOfIndex(origin.readInt32LE(SOCKADDR_LL.index));
    if (length <= (longest.get(port) ?? -1)) files.record(port, time + shift, frame.subarray(0, length));
    return time;
  };
  const stopReading = whenReadable(socket, () => {
    for (let count = 0; count < FRAMES_PER_TURN && readFrame() < Infinity; count++);
  });
  setInterval(() => files.flush(), FLUSH_INTERVAL);

  return () => {
    stopReading();
    const dropped = takeDropCount(socket);
    // Only up to now, since a flood might never let the socket run dry.
    for (const end = wallTime(); readFrame() <= end;);
    files.flush();
    const lacking = dropped > 0 ? [`the captures lack up to ${dropped} frames, which came too fast to record`] : [];
    report({ warnings: lacking, failures: files.writeFailures() });
  };
});
