// How a scenario writes places, movement and channels. Distances are in metres, and speeds in metres per second.
import * as z from "zod";
import { orEmpty, probability } from "../../daemon/input/values.js";
import { DEFAULT_INTERFACE, interfaceKey, nodeKey, positiveSpan, span, text } from "./notation.js";
import { powerSchema, wifiSchema } from "./wifi-schema.js";

const coordinate = z.number().min(-1e8).max(1e8);
const distance = z.number().positive().max(1e8);
const speed = z.number().min(0.001).max(1e5);
export const point = z.tuple([coordinate, coordinate]);
const tick = positiveSpan.refine((time) => time >= 50, "must be at least 50ms");

export const placementShape = {
  position: point.optional(),
  range: distance.optional(),
  power: powerSchema.optional(),
  waypoints: z
    .array(z.strictObject({ at: span, to: point }))
    .refine(
      (list) => list.every(({ at }, index) => index === 0 || at > list[index - 1]!.at),
      "each must be later than the last",
    )
    .optional(),
};

const moving = {
  speed: z.union([
    speed.transform((only): [number, number] => [only, only]),
    z.tuple([speed, speed]).refine(([slowest, fastest]) => slowest <= fastest, "give the slower speed first"),
  ]),
  start: span.default(0),
  stop: span.optional(),
};

const modelShape = {
  randomWaypoint: z.strictObject({ ...moving, pause: span.default(0), steady: z.boolean().optional() }).optional(),
  randomWalk: z.strictObject({ ...moving, every: tick.default(5000) }).optional(),
  gaussMarkov: z
    .strictObject({
      ...moving,
      every: tick.default(1000),
      memory: probability.default(0.85),
      speedDeviation: probability.default(0.25),
      turnDeviation: z.number().min(0).max(360).default(45),
    })
    .optional(),
  manhattan: z.strictObject({ ...moving, block: distance.min(1).default(100) }).optional(),
  group: z
    .strictObject({ ...moving, pause: span.default(0), size: z.int().min(1), radius: distance.min(1) })
    .optional(),
};

export const MOBILITY_MODELS = Object.keys(modelShape) as (keyof typeof modelShape)[];

const reachShape = { range: distance.optional(), clear: probability.default(1) };

export const mobilitySchema = z.strictObject({
  ...reachShape,
  area: z.tuple([distance.min(1), distance.min(1)]).optional(),
  interval: tick.default(500),
  ...modelShape,
});

export type WrittenMobility = z.output<typeof mobilitySchema>;

/** By the name that its interfaces have. */
export const channelsSchema = orEmpty(
  z.record(
    interfaceKey.refine(
      (name) => name !== DEFAULT_INTERFACE,
      'that is the default channel, which "wifi" and "mobility" are for',
    ),
    z.strictObject({ wifi: wifiSchema.optional(), ...reachShape, nodes: z.array(text.pipe(nodeKey)).optional() }),
  ),
);
