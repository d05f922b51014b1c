// A new kind of step is one `defineStep`, and a place in `registry.ts`.
import type * as z from "zod";
import type { Path } from "../../../daemon/input/schema-paths.js";
import type { Source } from "../../../daemon/input/source.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { FlowType } from "../../model/flow.js";
import type { Machine } from "../../routers/driver.js";
import { type Plan, routersOn } from "../../scenario/plan.js";
import type { References } from "../../scenario/references.js";
import type { RouterResolver } from "../../scenario/resolve-routers.js";
import type { LabState } from "../state/lab-state.js";
import type { Outcome } from "../state/waiting.js";

export interface Step {
  title: string;
  /** Whether it changes the network, and so may explain a route that comes after it. */
  acts?: boolean;
  /** Throws a MachineError, before anything is built, if the step could not run. */
  checkMachine?(machine: Machine): void;
  /** Passes unless it throws or says otherwise. */
  perform(labState: LabState): Promise<Outcome | void> | void;
}

export interface TimedStep {
  at: Millis;
  step: Step;
}

/** What the steps of one scenario share as they are read. */
export interface StepScope extends Pick<Plan, "routers" | "replacements" | "mobility"> {
  references: References;
  routerOf: RouterResolver;
  /** The names that a step may give. */
  daemons: readonly string[];
  flows: FlowNames;
}

/** One step as it is being read. */
export interface Reading extends StepScope {
  source: Source;
  path: Path;
  /** Before any schema has seen it. */
  written: Record<string, unknown>;
  /** Points at a key within the step. */
  fail(message: string, ...path: PropertyKey[]): never;
}

export function requireManetd(reading: Reading, node: string, ...path: PropertyKey[]): void {
  if (!routersOn(reading, node).some(({ kind }) => kind === "manetd"))
    reading.fail(`"${node}" does not run manetd`, ...path);
}

export interface StepReader {
  /** The key that makes a map a step of this kind. */
  key: string;
  read(written: unknown, reading: Reading): Step;
}

export interface StepKind extends StepReader {
  /** For the whole map: the kind's own key, and whatever may stand beside it. */
  schemaOf(references: References): z.ZodType;
}

export function defineStep<T>(
  key: string,
  schemaOf: (references: References) => z.ZodType<T>,
  build: (written: T, reading: Reading) => Step,
): StepKind {
  const schemas = new WeakMap<References, z.ZodType<T>>();
  return {
    key,
    schemaOf,
    read(written, reading) {
      const { references, source, path } = reading;
      if (!schemas.has(references)) schemas.set(references, schemaOf(references));
      return build(source.parse(schemas.get(references)!, written, path), reading);
    },
  };
}

/** Settings as the user wrote them, for a title: `loss 20%, delay 5ms`. */
export function summarize(written: unknown, ...leftOut: string[]): string {
  const show = (value: unknown): string =>
    typeof value === "string" ? value : JSON.stringify(value).replaceAll('"', "");
  return Object.entries(written as object)
    .filter(([key]) => !leftOut.includes(key))
    .map(([key, value]) => `${key} ${show(value)}`)
    .join(", ");
}

// The flows that a scenario's steps name, as far as reading can tell.

export interface DeclaredFlow {
  type: FlowType;
  /** Of a multicast flow. */
  receivers?: string[];
  /** It is in the timeline and has a duration, so a step can wait for it though it has not begun. */
  awaitable: boolean;
}

export class FlowNames {
  readonly declared = new Map<string, DeclaredFlow>();
  private readonly postponed: (() => void)[] = [];

  /** The timeline is in no order, and is read before the steps, so its references are checked last. */
  postpone(check: () => void): void {
    this.postponed.push(check);
  }

  checkPostponed(): void {
    for (const check of this.postponed.splice(0)) check();
  }
}
