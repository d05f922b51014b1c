// One flow on real kernels. It has a process of its own, so that the lab's work never delays a packet; and that one
// process holds both ends, so that one clock gives the latency of one way.
import { setPriority } from "node:os";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { serveHelper } from "../../../machine/helper-child.js";
import type { FlowCommand, FlowControl, FlowFigures, FlowSpec } from "../../../model/flow.js";
import { startRealDatagrams, startRealGroup } from "./real-datagrams.js";
import { RealStream } from "./real-stream.js";

export interface FlowRequest {
  spec: FlowSpec;
  /** The namespaces of `spec.receivers`. */
  receiverPaths: string[];
  /** For a multicast flow, those of all nodes but the sender. */
  otherPaths: Record<string, string>;
}

export interface FlowReport {
  figures: FlowFigures;
  worstLateness: Millis;
}

function raisePriority(): void {
  try {
    setPriority(-10);
  } catch {
    // Only root may. Without it, the flow keeps worse time on a busy machine, and says so.
  }
}

serveHelper<FlowRequest, FlowCommand, FlowReport>(({ spec, receiverPaths, otherPaths }, report) => {
  const finished = (figures: FlowFigures): void => report({ figures, worstLateness: flow.worstLateness });
  // TCP can use a whole processor, which it must not take from the daemons.
  if (spec.type !== "tcp") raisePriority();
  const flow =
    spec.type === "tcp"
      ? new RealStream(spec, receiverPaths, finished)
      : spec.group
        ? startRealGroup(spec, otherPaths, finished)
        : startRealDatagrams(spec, receiverPaths, finished);
  const control: FlowControl = flow;
  return (command) => (typeof command === "string" ? control.end(command) : control.redirect?.(command.address));
});
