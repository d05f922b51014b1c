// `expect: { multicast: ... }` sends short bursts to a group until one of them meets the limits. No table in the
// kernel tells when relays have been elected or a forwarding group has formed, so packets must.
import * as z from "zod";
import { formatSeconds } from "../../oracle/story.js";
import { span, text } from "../../scenario/notation.js";
import { describeDemands, describeGroupFigures, groupBreaches } from "../state/group-limits.js";
import { groupEndsOf } from "../state/group-target.js";
import { type Limits, limitsShape } from "../state/limits.js";
import { DEFAULT_WITHIN } from "../state/waiting.js";
import { DEFAULT_SIZE, SIZES } from "./flow-step.js";
import { groupEndsShape, readGroupEnds } from "./group-ends.js";
import { defineStep } from "./step.js";

const BURST = { packets: 10, interval: 20 } as const;
const PAUSE = 500;
const EACH_ONCE: Limits = { delivery: { least: 1, most: Infinity }, duplicates: { least: 0, most: 0 } };

export const multicastExpectation = defineStep(
  "multicast",
  ({ node }) =>
    z.strictObject({
      expect: z.strictObject({
        multicast: z.tuple([node, text]),
        ...groupEndsShape(node),
        size: z.int().min(SIZES.least).max(SIZES.most).default(DEFAULT_SIZE.udp),
        ...limitsShape,
        transmitters: z.array(node.transform(({ name }) => name)).optional(),
      }),
      within: span.default(DEFAULT_WITHIN),
    }),
  ({ expect: { multicast, receivers, ttl, size, identical, transmitters, ...given }, within }, reading) => {
    const [from, to] = multicast;
    const fail = (message: string): never => reading.fail(message, "expect", "multicast");
    const target = readGroupEnds({ type: "udp", from, to, receivers, ttl }, { ...reading, fail });
    if (!target) return fail(`"${to}" is not a multicast group that routers relay`);
    const limits = { ...EACH_ONCE, ...given };
    const where = receivers ? ` at ${target.receivers.join(", ")}` : "";
    return {
      title: `expect ${identical ? "identical datagrams to " : ""}${to} from ${from.name}${where}: ${describeDemands(limits, transmitters)}`,
      async perform(labState) {
        for (const deadline = labState.now() + within; ; await labState.sleep(PAUSE)) {
          const ends = await groupEndsOf(labState, from.name, target);
          const shape = { type: "udp" as const, interval: BURST.interval, size, identical };
          const flow = await labState.flows.launch(shape, ends, BURST.packets * BURST.interval);
          const figures = await labState.until(flow.figures);
          const wrong = groupBreaches(limits, { transmitters }, figures);
          if (wrong.length > 0 && labState.now() < deadline) continue;
          const { group, ...measured } = figures;
          const verdict = wrong.length > 0 ? [`no burst met this in ${formatSeconds(within)}; of the last:`] : [];
          const message = [...verdict, ...wrong, describeGroupFigures(figures)].join("\n");
          return { passed: wrong.length === 0, message, measured };
        }
      },
    };
  },
);
