import * as z from "zod";
import { bitrate, duration, linkMetric, probability, refuse } from "../../daemon/input/values.js";
import { independentLoss, type LinkSettings, type Loss, TRAFFIC_KINDS } from "../model/link-settings.js";
import { oneOrMany } from "./notation.js";

const burstsSchema = z
  .strictObject({ mean: probability, burst: z.number().min(1).max(1e6) })
  .transform(({ mean, burst }, context): Loss => {
    const leave = 1 / burst;
    const enter = (leave * mean) / (1 - mean);
    if (enter <= 1) return { enter, leave, good: 0, bad: 1 };
    return refuse(
      context,
      `bursts of ${burst} frames cannot lose more than ${Math.floor((100 * burst) / (burst + 1))}%`,
      "mean",
    );
  });

const chainSchema = z.strictObject({
  enter: probability,
  leave: probability.refine((value) => value > 0, "must be more than 0%, or the link would never recover"),
  good: probability.default(0),
  bad: probability.default(1),
});

const linkDelay = duration.refine((time) => time <= 60_000, "must be at most 60s");

/** The settings that a step may change. */
export const impairmentShape = z
  .object({
    loss: z.union([probability.transform(independentLoss), burstsSchema, chainSchema]),
    delay: linkDelay,
    jitter: linkDelay,
    rate: z.union([
      z.literal("unlimited").transform(() => undefined),
      bitrate.refine((rate) => rate >= 1000 && rate <= 1e10, "must be from 1kbit to 10Gbit"),
    ]),
    queue: z.int().min(1).max(100_000),
    duplicate: probability,
    reorder: probability,
    corrupt: probability,
    retries: z.int().min(0).max(255),
    block: oneOrMany(z.enum(TRAFFIC_KINDS)),
  })
  .partial().shape;

export const linkSettingsShape = { ...impairmentShape, cost: linkMetric.optional() };

export type LinkChange = Partial<LinkSettings>;
