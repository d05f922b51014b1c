import type { Field } from "../reading/field.js";

/** Firmware writes a flag as true, 1 or "1", depending on its age. */
export const isSet = (flag: Field): boolean => ["true", "1"].includes(flag.word());
