import { MalformedError } from "../../wire/bytes.js";
import type { ProtocolContext } from "../host/context.js";

/** Nothing, and a count, for what is malformed. */
export function readOrCount<T>(
  context: Pick<ProtocolContext, "count">,
  counter: string,
  read: (bytes: Uint8Array) => T,
  bytes: Uint8Array,
): T | undefined {
  try {
    return read(bytes);
  } catch (error) {
    if (!(error instanceof MalformedError)) throw error;
    return void context.count(counter);
  }
}
