// JavaScript callers have no compiler, and a misspelt runtime would otherwise build a real lab.
import * as z from "zod";
import { Source } from "../../daemon/input/source.js";
import { LONGEST_TIMER } from "../../daemon/linux/real-clock.js";
import { FAMILIES, type Family } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { DAEMONS } from "../routers/driver.js";
import { commandSchema } from "../routers/registry.js";
import { RUNTIMES } from "../runtimes/testbed.js";
import { BACKENDS } from "../scenario/schema.js";

const optionsSchema = z
  .object({
    runtime: z.enum(["auto", ...RUNTIMES]),
    backend: z.enum(BACKENDS),
    router: z.enum(DAEMONS),
    mix: z.union([z.literal("alternate"), z.number().min(0).max(1)]),
    seed: z.int().min(0),
    olsrd2: z.string(),
    image: z.string(),
    out: z.string(),
    retries: z.int().min(0),
    budget: z.number().positive(),
  })
  .partial();

export function checked<Options extends object>(options: Options): Options {
  const known = Object.entries(options).filter(([key]) => Object.hasOwn(optionsSchema.shape, key));
  return { ...options, ...new Source("options", Object.fromEntries(known)).parse(optionsSchema) };
}

export function checkedRun(command: readonly string[], timeout: Millis): { command: string[]; timeout: Millis } {
  const source = new Source("run", command);
  if (!(timeout >= 0)) source.fail(["timeout"], "must be a number of milliseconds, 0 or more");
  return { command: source.parse(commandSchema, command, ["command"]), timeout: Math.min(timeout, LONGEST_TIMER) };
}

export function checkedFamily(family: Family): Family {
  return new Source("family", family).parse(z.enum(FAMILIES));
}
