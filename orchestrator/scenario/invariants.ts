// A scenario's `invariants`, as in `{ never: loop, longerThan: 2s }`.
import * as z from "zod";
import { FAULT_KINDS } from "../oracle/fault.js";
import { formatSeconds, nounOf } from "../oracle/story.js";
import { oneOrMany, span } from "./notation.js";

export const invariantSchema = z
  .strictObject({ never: oneOrMany(z.enum(FAULT_KINDS)), longerThan: span.default(0), from: span.default(0) })
  .refine(({ never }) => never.length > 0, "name at least one kind of fault")
  .transform((invariant) => {
    const { never, longerThan, from } = invariant;
    const limits = `${longerThan > 0 ? ` for more than ${formatSeconds(longerThan)}` : ""}${from > 0 ? `, from ${formatSeconds(from)} on` : ""}`;
    return { ...invariant, title: `never ${never.map(nounOf).join(" or ")}${limits}` };
  });
