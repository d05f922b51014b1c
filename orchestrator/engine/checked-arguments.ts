// Checks of what a program passes to a lab's methods.
import * as z from "zod";
import { Source } from "../../daemon/input/source.js";
import { LONGEST_TIMER } from "../../daemon/linux/real-clock.js";
import { FAMILIES, type Family } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { commandSchema } from "../scenario/notation.js";

export function checkedFamily(family: Family): Family {
  return new Source("family", family).parse(z.enum(FAMILIES));
}

export function checkedRun(command: readonly string[], timeout: Millis): { command: string[]; timeout: Millis } {
  const source = new Source("run", command);
  if (!(timeout >= 0)) source.fail(["timeout"], "must be a number of milliseconds, 0 or more");
  return { command: source.parse(commandSchema, command, ["command"]), timeout: Math.min(timeout, LONGEST_TIMER) };
}
