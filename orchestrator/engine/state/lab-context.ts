// What the parts of a lab's state may ask of the whole.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Oracle } from "../../oracle/oracle.js";
import type { Testbed, TestbedEvents } from "../../runtimes/common/testbed.js";
import type { Plan } from "../../scenario/plan.js";
import type { Subjects } from "./subjects.js";

export interface LabContext {
  readonly plan: Plan;
  readonly testbed: Testbed;
  readonly events: TestbedEvents;
  readonly warnings: Set<string>;
  readonly subjects: Subjects;
  readonly signal: AbortSignal;
  readonly oracleSince: Millis;
  now(): Millis;
  elapsed(): Millis;
  oracle(): Oracle;
  topologyChanged(): void;
  beside(work: Promise<unknown>): void;
  until<T>(work: Promise<T>): Promise<T>;
  nextChange(earliest: Millis, deadline: Millis): Promise<void>;
}
