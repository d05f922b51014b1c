// Expectations on how much happens in a stretch of time, which `for` gives.
import * as z from "zod";
import { bitrate, probability } from "../../../daemon/input/values.js";
import { toSeconds } from "../../model/result.js";
import { formatPercent, formatSeconds } from "../../oracle/story.js";
import { positiveSpan, span, text } from "../../scenario/notation.js";
import { faultyPairs, whileProbing } from "../state/discovery-probes.js";
import { countRouteChanges } from "../state/route-changes.js";
import { tellUnseen } from "../state/stalls.js";
import { readEnds } from "./flow-ends.js";
import { defineStep } from "./step.js";

const kilobits = (rate: number): string => `${Number((rate / 1000).toFixed(2))} kbit/s`;

/** By how much each node's count has grown, the most first. */
function growth(before: ReadonlyMap<string, number>, after: ReadonlyMap<string, number>): [string, number][] {
  return [...after]
    .map(([node, count]): [string, number] => [node, count - (before.get(node) ?? 0)])
    .sort((a, b) => b[1] - a[1]);
}

const overhead = defineStep(
  "overhead",
  () =>
    z.strictObject({
      expect: z.strictObject({ overhead: bitrate, of: z.enum(["mean", "busiest"]).default("mean") }),
      for: positiveSpan,
    }),
  ({ expect: { overhead: limit, of }, for: window }, reading) => {
    if (reading.routers.size === 0) reading.fail("no node runs a router", "expect");
    return {
      title: `expect control traffic of at most ${kilobits(limit)} ${of === "mean" ? "per router" : "from any router"}`,
      async perform(labState) {
        const sent = async (): Promise<Map<string, number>> => {
          const traffic = await labState.testbed.controlTraffic();
          return new Map([...labState.plan.routers.keys()].map((node) => [node, traffic.get(node)?.bytes ?? 0]));
        };
        const before = await sent();
        const start = labState.now();
        await labState.sleep(window);
        const counts = growth(before, await sent());
        const rateOf = (bytes: number): number => (8000 * bytes) / (labState.now() - start);
        const [busiestNode, max] = counts[0]!;
        const measured = {
          mean: rateOf(counts.reduce((sum, [, bytes]) => sum + bytes, 0) / counts.length),
          busiest: rateOf(max),
        };
        const message = `routers sent ${kilobits(measured.mean)} each over ${formatSeconds(window)}; ${busiestNode} sent ${kilobits(measured.busiest)}`;
        return {
          passed: measured[of] <= limit,
          message,
          measured: { meanBitsPerSecond: measured.mean, busiestBitsPerSecond: measured.busiest },
        };
      },
    };
  },
);

const routeChanges = defineStep(
  "routeChanges",
  ({ node }) =>
    z.strictObject({
      expect: z.strictObject({
        routeChanges: z.int().min(0),
        node: node.optional(),
        pair: z.tuple([node, text]).optional(),
      }),
      for: positiveSpan,
    }),
  ({ expect: { routeChanges: limit, node, pair: ends }, for: window }, reading) => {
    if (node && ends) reading.fail('give either "node" or "pair"', "expect");
    const pair = ends && readEnds({ from: ends[0], to: ends[1] }, reading, "expect", "pair", 1);
    const where = ends ? ` from ${ends[0].name} to ${ends[1]}` : node ? ` on ${node.name}` : "";
    return {
      title: (limit === 0 ? "expect no route to change" : `expect at most ${limit} route changes`) + where,
      async perform(labState) {
        const counts = [...(await countRouteChanges(labState, window, pair))]
          .filter(([name]) => !node || name === node.name)
          .sort((a, b) => b[1] - a[1]);
        const total = counts.reduce((sum, [, count]) => sum + count, 0);
        const max = total > 0 && !node ? `, ${counts[0]![1]} of them on ${counts[0]![0]}` : "";
        return {
          passed: total <= limit,
          message: `${total} route changes${where} in ${formatSeconds(window)}${max}`,
          measured: { routeChanges: total },
        };
      },
    };
  },
);

export const RATE_EXPECTATIONS = [overhead, routeChanges];

// `expect: { availability: 95% }`, for a network that never rests long enough to converge.

/** Shares are summed in single precision. */
const ROUNDING = 1e-6;

export const availabilityExpectation = defineStep(
  "availability",
  () =>
    z.strictObject({
      expect: z.strictObject({ availability: probability, longestOutage: span.optional() }),
      for: positiveSpan,
    }),
  ({ expect: { availability: min, longestOutage }, for: window }) => ({
    title: `expect availability of at least ${formatPercent(min)}${longestOutage === undefined ? "" : `, and no outage over ${formatSeconds(longestOutage)}`}`,
    async perform(labState) {
      await labState.catchUp();
      const measurement = labState.availability.open();
      const [start, unseenBefore] = [labState.now(), labState.stalls.unseen];
      await whileProbing(labState, faultyPairs, () => labState.sleep(window));
      await labState.catchUp();
      const { share, outages } = measurement.close();
      if (share === undefined) return { passed: false, message: `no pair was connected in ${formatSeconds(window)}` };
      const [worst] = outages;
      const lasted = worst?.lasted ?? 0;
      const outage = worst
        ? `the longest outage was ${formatSeconds(lasted)}, of ${worst.source} -> ${worst.target}`
        : "no pair had an outage";
      const message = `${formatPercent(share)} over ${formatSeconds(window)}; ${outage}`;
      const measured = { availability: share, longestOutageSeconds: toSeconds(lasted) };
      // Whatever the lab did not see may have been all outage, or none.
      const unseen = labState.stalls.unseen - unseenBefore;
      const [surely, possibly] = [unseen, -unseen].map(
        (lost) =>
          Math.max(0, share - lost / (labState.now() - start)) >= min - ROUNDING &&
          lasted + lost <= (longestOutage ?? Infinity),
      );
      if (surely === possibly) return { passed: surely!, message, measured };
      return {
        passed: false,
        inconclusive: true,
        message: `${tellUnseen(unseen, "the availability")}\n${message}`,
        measured,
      };
    },
  }),
);
