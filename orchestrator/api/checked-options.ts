// JavaScript callers have no compiler, and a misspelt runtime would otherwise build a real lab.
import * as z from "zod";
import { Source } from "../../daemon/input/source.js";
import { BACKENDS } from "../model/link-settings.js";
import { RUNTIMES } from "../model/result.js";

const optionsSchema = z
  .object({
    runtime: z.enum(["auto", ...RUNTIMES]),
    backend: z.enum(BACKENDS),
    router: z.string(),
    mix: z.union([z.literal("alternate"), z.number().min(0).max(1)]),
    seed: z.int().min(0),
    olsrd2: z.string(),
    image: z.string(),
    machines: z.int().min(1),
    out: z.string(),
    pcap: z.boolean(),
    retries: z.int().min(0),
    budget: z.number().positive(),
  })
  .partial();

export function checked<Options extends object>(options: Options): Options {
  const known = Object.entries(options).filter(([key]) => Object.hasOwn(optionsSchema.shape, key));
  return { ...options, ...new Source("options", Object.fromEntries(known)).parse(optionsSchema) };
}
