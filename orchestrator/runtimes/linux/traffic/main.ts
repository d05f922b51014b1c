// One flow on real kernels. It has a process of its own, so that the lab's work never delays a packet; and that one
// process holds all the ends that its machine has, so that one clock gives the latency of one way.
import { setPriority } from "node:os";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { serveHelper } from "../../../machine/helper-child.js";
import type { FlowFigures } from "../../../model/flow.js";
import type { FlowNews, FlowOrder, FlowReport, FlowRequest, RealFlow, Sighting } from "./messages.js";
import { listenForDatagrams, startRealDatagrams } from "./real-datagrams.js";
import { listenToGroup, startRealGroup } from "./real-group.js";
import { listenForStream, RealStream } from "./real-stream.js";

/** How long a far part gathers sightings. */
const GATHERING: Millis = 25;

type Hear = (order: FlowOrder) => void;

function raisePriority(): void {
  try {
    setPriority(-10);
  } catch {
    // Only root may. Without it, the flow keeps worse time on a busy machine, and says so.
  }
}

function listen({ spec, paths, part }: FlowRequest, see: (sighting: Sighting) => void): void {
  if (spec.type === "tcp") listenForStream(spec, paths, see);
  else if (spec.group) listenToGroup(spec, part === "far" ? paths : { ...paths, [spec.from]: undefined }, see);
  else listenForDatagrams(spec, paths, see);
}

function servePart(request: FlowRequest, note: (news: FlowNews) => void): Hear {
  const sightings: Sighting[] = [];
  const tell = (): void => void (sightings.length > 0 && note({ sightings: sightings.splice(0) }));
  listen(request, (sighting) => {
    if (sightings.length === 0) setTimeout(tell, GATHERING);
    sightings.push("head" in sighting ? { ...sighting, head: Buffer.from(sighting.head) } : sighting);
  });
  // After the sockets that are readable just now have been read.
  return () => setImmediate(() => (tell(), note("flushed")));
}

function serveSender(request: FlowRequest, report: (report: FlowReport) => void, note: (news: FlowNews) => void): Hear {
  const { spec, part } = request;
  const waiting: (() => void)[] = [];
  const ending = {
    catchUp: part === "near" ? (then: () => void) => (waiting.push(then), note("flush")) : undefined,
    finished: (figures: FlowFigures): void => report({ figures, worstLateness: flow.worstLateness }),
  };
  listen(request, (sighting) => flow.see(sighting));
  const flow: RealFlow =
    spec.type === "tcp"
      ? new RealStream(spec, ending)
      : spec.group
        ? startRealGroup(spec, ending)
        : startRealDatagrams(spec, ending);
  return (order) => {
    if (order === "flushed") waiting.shift()!();
    else if (order === "cut" || order === "drain") flow.end(order);
    else if (order === "flush") return;
    else if ("address" in order) flow.redirect?.(order.address);
    else for (const sighting of order.sightings) flow.see(sighting);
  };
}

serveHelper<FlowRequest, FlowOrder, FlowReport, FlowNews>((request, report, note) => {
  // TCP can use a whole processor, which it must not take from the daemons.
  if (request.spec.type !== "tcp") raisePriority();
  return request.part === "far" ? servePart(request, note) : serveSender(request, report, note);
});
