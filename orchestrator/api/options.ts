// The options of the library's functions, and their checks.
import * as z from "zod";
import { Source } from "../../daemon/input/source.js";
import { BACKENDS } from "../model/link-settings.js";
import { type RecordedOptions, type RuntimeName, RUNTIMES } from "../model/result.js";
import { DAEMONS } from "../routers/registry.js";
import type { ShrinkOptions as SearchOptions } from "../tools/shrink/shrunk.js";
import type { Progress } from "./lab.js";

export interface LabOptions extends Omit<RecordedOptions, "runtime"> {
  /** "auto" takes Docker where an engine is usable, and namespaces otherwise. It never takes the simulator. */
  runtime?: RuntimeName | "auto";
  /** In place of the scenario's. */
  seed?: number;
  /** Ends whatever the lab is waiting for, with the signal's reason as the error. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export interface RunOptions extends LabOptions {
  /** A directory for result.json, junit.xml, report.html, and each node's log and final routes. */
  out?: string;
  /** Writes a capture of each interface into the `nodes` folder of `out`. */
  pcap?: boolean;
}

export interface ShrinkOptions extends SearchOptions, Omit<LabOptions, "onProgress"> {}

// JavaScript callers have no compiler, and a misspelt runtime would otherwise build a real lab.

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
