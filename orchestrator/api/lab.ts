import type { FaultKind, StepFault } from "../model/faults.js";
import type { CommandResult, RuntimeName, StepResult } from "../model/result.js";
import type { TableRoute } from "../oracle/route-table.js";
import type { LinkSettings, Step } from "./scenario.js";

/** A fault of this moment. */
export interface Fault extends Omit<StepFault, "unfounded"> {
  kind: FaultKind;
  prefix: string;
  /** The route at fault, if there is one. */
  route: TableRoute | undefined;
  /** The node that the route leads to. */
  toward: string | undefined;
  /** What the kind alone does not say. */
  reason: string | undefined;
}

/** A network whose routers are running. In the simulator, time passes only while one of its calls is awaited. */
export interface Lab {
  readonly runtime: RuntimeName;
  /** Any step, as a scenario would write it. A step that fails is a result; one that is badly written throws. */
  step(step: Step): Promise<StepResult>;
  /** The step `{ expect: expectation, ...keys }`. */
  expect(expectation: NonNullable<Step["expect"]>, keys?: Step): Promise<StepResult>;
  /** A step that must work: if it fails, this throws. */
  act(step: Step): Promise<void>;
  /** Silently cuts a link such as "a -- b", or one direction such as "a -> b". */
  cut(link: string): Promise<void>;
  restore(link: string): Promise<void>;
  /** Changes the settings that are named, as in `{ loss: "20%" }`. */
  set(link: string, settings: LinkSettings): Promise<void>;
  /** A time with its unit, such as "2s". */
  wait(duration: string): Promise<void>;
  /** As a `run` step, with no shell. `timeout` is in milliseconds, and is a minute. */
  run(node: string, command: readonly string[], timeout?: number): Promise<CommandResult>;
  /** What `manetctl COMMAND --json` would print on that node. The oracle follows a change only if a step makes it. */
  ask(node: string, command: string, ...words: unknown[]): Promise<unknown>;
  /** What is wrong at this moment. None means converged. */
  faults(): Fault[];
  /** The node's main table, as its kernel has it. */
  routes(node: string): TableRoute[];
  /** The node's first address in that family, or in IPv4. */
  addressOf(node: string, family?: "ipv4" | "ipv6"): string | undefined;
  /** What the node's daemon has printed. */
  log(node: string): string;
  /** Writes the files of `out`, and removes everything. It is safe to call more than once. */
  close(): Promise<void>;
}

/** Later releases may add kinds. A verdict is `beside` the steps if it is of the timeline or an invariant. */
export type Progress =
  | { kind: "pulling"; image: string; status: string }
  | { kind: "building"; runtime: RuntimeName; reason: string }
  | { kind: "built"; lab: Lab }
  | { kind: "step"; title: string }
  | { kind: "verdict"; result: StepResult; beside: boolean };
