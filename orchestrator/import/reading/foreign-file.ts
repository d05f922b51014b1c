// Another tool's file, as each format's reader gets it.
import { Field } from "./field.js";
import type { InputFile } from "./survey.js";

export interface ForeignFile extends InputFile {
  /** Its value, if it is JSON. */
  json: Field;
}
