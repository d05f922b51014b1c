// Steps that take time. In the timeline they run beside the others.
import * as z from "zod";
import { probability } from "../../../daemon/input/values.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { independentLoss } from "../../model/link-settings.js";
import { formatSeconds } from "../../oracle/story.js";
import { positiveSpan, span } from "../../scenario/notation.js";
import { metronome } from "../state/waiting.js";
import { defineStep, summarize } from "./step.js";

const RAMP_TICK: Millis = 250;

const waitStep = defineStep(
  "wait",
  () => z.strictObject({ wait: z.union([z.literal("timeline"), span]) }),
  ({ wait }) =>
    wait === "timeline"
      ? { title: "wait for the timeline", perform: (labState) => labState.timelineDone }
      : { title: `wait ${formatSeconds(wait)}`, perform: (labState) => labState.sleep(wait) },
);

const flapStep = defineStep(
  "flap",
  ({ link }) =>
    z.strictObject({
      flap: z.strictObject({ link, down: positiveSpan, up: positiveSpan, times: z.int().min(1).max(1e6) }),
    }),
  ({ flap: { link, down, up, times } }, { written }) => ({
    title: `flap ${link.text}, ${summarize(written.flap, "link")}`,
    async perform(labState) {
      const until = metronome(labState, `a flap of ${link.text}`);
      const turn = (how: "cut" | "restore"): Promise<void> => {
        labState.noteAction(`${how} ${link.text}`);
        return labState.changeLinks((links) => link.directions.forEach((direction) => links[how](direction)));
      };
      for (let round = 0; round < times; round++) {
        await until(round * (down + up), round * (down + up) + down);
        await turn("cut");
        await until(round * (down + up) + down);
        await turn("restore");
      }
    },
  }),
);

const rampStep = defineStep(
  "ramp",
  ({ link }) =>
    z.strictObject({ ramp: z.strictObject({ link, loss: z.tuple([probability, probability]), over: positiveSpan }) }),
  (
    {
      ramp: {
        link,
        loss: [first, last],
        over,
      },
    },
    { written },
  ) => ({
    title: `ramp ${link.text}, ${summarize(written.ramp, "link")}`,
    acts: true,
    async perform(labState) {
      const until = metronome(labState, `the ramp of ${link.text}`);
      const ticks = Math.ceil(over / RAMP_TICK);
      for (let tick = 0; tick <= ticks; tick++) {
        await until((over * tick) / ticks);
        const loss = independentLoss(tick === ticks ? last : first + ((last - first) * tick) / ticks);
        await labState.changeLinks((links) => link.directions.forEach((direction) => links.set(direction, { loss })));
      }
    },
  }),
);

export const SCRIPTED_STEPS = [waitStep, flapStep, rampStep];
