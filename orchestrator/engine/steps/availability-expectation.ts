// `expect: { availability: 95% }`, for a network that never rests long enough to converge.
import * as z from "zod";
import { probability } from "../../../daemon/input/values.js";
import { toSeconds } from "../../model/result.js";
import { formatPercent, formatSeconds } from "../../oracle/story.js";
import { positiveSpan, span } from "../../scenario/notation.js";
import { faultyPairs, whileProbing } from "../state/discovery-probes.js";
import { tellUnseen } from "../state/stalls.js";
import { defineStep } from "./step.js";

/** Shares are summed in single precision. */
const ROUNDING = 1e-6;

export const availabilityExpectation = defineStep(
  "availability",
  () =>
    z.strictObject({
      expect: z.strictObject({ availability: probability, longestOutage: span.optional() }),
      for: positiveSpan,
    }),
  ({ expect: { availability: least, longestOutage }, for: window }) => ({
    title: `expect availability of at least ${formatPercent(least)}${longestOutage === undefined ? "" : `, and no outage over ${formatSeconds(longestOutage)}`}`,
    async perform(labState) {
      const close = labState.availability.open();
      const [start, unseenBefore] = [labState.now(), labState.stalls.unseen];
      await whileProbing(labState, faultyPairs, () => labState.sleep(window));
      const { share, outages } = close();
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
          Math.max(0, share - lost / (labState.now() - start)) >= least - ROUNDING &&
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
