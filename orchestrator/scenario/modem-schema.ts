// A scenario's `modem`: the emulated radio that each MANET interface of a node gets.
import * as z from "zod";
import { bitrate, family } from "../../daemon/input/values.js";
import { intervalSchema, portSchema } from "../../daemon/protocols/dlep/config.js";
import { DLEP_PORT } from "../../daemon/wire/dlep/model.js";
import type { ModemSettings } from "../model/topology.js";

const file = z.string().min(1);

const settingsSchema = z.strictObject({
  rate: bitrate.default(100_000_000),
  addresses: z.boolean().default(true),
  families: z.array(family).min(1).optional(),
  port: portSchema().default(DLEP_PORT),
  heartbeatInterval: intervalSchema(5000),
  extensions: z.array(portSchema().max(65_534)).max(256).default([]),
  tls: z.strictObject({ cert: file, key: file, ca: file.optional() }).optional(),
});

export const modemSchema = z.preprocess(
  (given) => given ?? {},
  z.union([z.boolean().transform((on) => on && settingsSchema.parse({})), settingsSchema]),
);

export const DEFAULT_MODEM: ModemSettings = settingsSchema.parse({});
