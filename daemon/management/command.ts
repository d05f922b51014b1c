// One of the requests that a running daemon answers.
import type { ManagedRouter } from "./managed-router.js";

export interface Command {
  /** Its arguments, for an error. */
  usage?: string;
  takes?(count: number): boolean;
  answer(managed: ManagedRouter, words: readonly unknown[]): unknown;
}
