// `flow` starts traffic beside the steps, and returns.
import * as z from "zod";
import { dscpSchema } from "../../../daemon/input/dscp.js";
import { MachineError } from "../../../daemon/input/errors.js";
import { bitrate, family } from "../../../daemon/input/values.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { FLOW_TYPES, type FlowShape, type FlowType } from "../../model/flow.js";
import type { Pair } from "../../oracle/pairs.js";
import { positiveSpan, span, text } from "../../scenario/notation.js";
import { awaitEnds, groupEndsOf, redirectOnRenumbering, type Way } from "../state/flow-target.js";
import { DEFAULT_WITHIN } from "../state/waiting.js";
import { groupEndsShape, readEnds, readGroupEnds } from "./flow-ends.js";
import { defineStep, type Reading, summarize } from "./step.js";

const DEFAULT_INTERVAL: Millis = 100;
export const DEFAULT_SIZE = { ping: 56, udp: 512 };

/** A payload holds a mark, a number and a time; and must fit an IP packet. */
export const SIZES = { min: 16, max: 65_000 };
const MAX_PACKETS_PER_SECOND = 50_000;

export const flowName = text.pipe(
  z.string().regex(/^[\p{L}\p{N}_.-]{1,60}$/u, 'a flow\'s name has up to 60 letters, digits, "_", "." and "-"'),
);

interface WrittenShape {
  type: FlowType;
  interval?: Millis;
  rate?: number;
  size?: number;
}

function shapeOf(written: WrittenShape, reading: Reading): FlowShape {
  const { type, rate } = written;
  if (type === "tcp") {
    for (const key of ["interval", "size"] as const)
      if (written[key] !== undefined)
        reading.fail(`a tcp flow is a stream, and has no ${key}; give "rate"`, "flow", key);
    return { type, rate };
  }
  if (rate !== undefined && type === "ping") reading.fail('a ping flow has no rate; give "interval"', "flow", "rate");
  if (rate !== undefined && written.interval !== undefined)
    reading.fail('give "interval" or "rate", and not both', "flow", "rate");
  const { size = DEFAULT_SIZE[type] } = written;
  const interval = rate === undefined ? (written.interval ?? DEFAULT_INTERVAL) : (8000 * size) / rate;
  if (interval < 1000 / MAX_PACKETS_PER_SECOND) {
    const [key, remedy] = rate === undefined ? ["interval", "a longer interval"] : ["rate", "a larger size"];
    reading.fail(`a flow sends at most ${MAX_PACKETS_PER_SECOND} packets a second; give ${remedy}`, "flow", key);
  }
  return { type, interval, size };
}

function inFirstFamily({ source, target, families }: Pair): Way {
  return { from: source, target, family: families[0]! };
}

export const flowStep = defineStep(
  "flow",
  ({ node }) =>
    z.strictObject({
      flow: z.strictObject({
        name: flowName,
        type: z.enum(FLOW_TYPES),
        from: node,
        to: text,
        family: family.optional(),
        interval: span.optional(),
        rate: bitrate.optional(),
        dscp: dscpSchema().optional(),
        size: z.int().min(SIZES.min).max(SIZES.max).optional(),
        ...groupEndsShape(node),
        for: positiveSpan.optional(),
      }),
    }),
  ({ flow }, reading) => {
    const { name, type, from, to, for: duration } = flow;
    const way = readGroupEnds(flow, reading) ?? inFirstFamily(readEnds(flow, reading, "flow", "to"));
    const shape = { ...shapeOf(flow, reading), dscp: flow.dscp, identical: flow.identical };
    const [section] = reading.path;
    // A step that is given to a running lab is in no section, and may take the name of a flow that has ended.
    if (section !== undefined && reading.flows.declared.has(name))
      reading.fail(`there is a flow "${name}" already`, "flow", "name");
    const receivers = "group" in way ? way.receivers : undefined;
    reading.flows.declared.set(name, { type, receivers, awaitable: section === "timeline" && duration !== undefined });
    const details = summarize(reading.written.flow, "name", "type", "from", "to");
    return {
      title: `flow ${name}: ${type} ${from.name} -> ${to}${details && `, ${details}`}`,
      checkMachine(machine) {
        if (machine.name === "sim" && type === "tcp")
          throw new MachineError(`the simulator has no TCP for the flow "${name}"; use --runtime netns or docker`);
      },
      async perform(labState) {
        const ends = await ("group" in way
          ? groupEndsOf(labState, from.name, way)
          : awaitEnds(labState, way, labState.now() + DEFAULT_WITHIN));
        const flow = await labState.flows.start(name, shape, ends, duration);
        if (!("group" in way)) redirectOnRenumbering(labState, way, flow);
        return { passed: true, message: `sending to ${ends.address}` };
      },
    };
  },
);
