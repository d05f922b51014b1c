// The library's way in: start a lab, act on it, ask about it, and remove it. `manetlab run` and `up` use the same.
import * as z from "zod";
import { InputError } from "../../daemon/input/errors.js";
import { Source } from "../../daemon/input/source.js";
import { LONGEST_TIMER } from "../../daemon/linux/real-clock.js";
import { type Address, FAMILIES, type Family } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { unlessAborted } from "../machine/interruption.js";
import { type CommandResult, hasFailed, type RuntimeName, type StepResult, toSeconds } from "../model/result.js";
import type { Fault } from "../oracle/fault.js";
import type { TableRoute } from "../oracle/route-table.js";
import type { Machine } from "../routers/driver.js";
import { chooseRuntime } from "../runtimes/choose.js";
import type { Runtime, RuntimeOptions, TestbedNode } from "../runtimes/common/testbed.js";
import { commandSchema } from "../scenario/notation.js";
import { noSuchNode } from "../scenario/references.js";
import type { ResolveOptions } from "../scenario/resolve.js";
import { Background } from "./background.js";
import { Measurements } from "./measure/measurements.js";
import { loadPlan, type RunPlan } from "./load-plan.js";
import { perform } from "./perform.js";
import { HelperFailure, LabState } from "./state/lab-state.js";
import type { Step } from "./steps/step.js";

export type Progress =
  | { kind: "pulling"; image: string; status: string }
  | { kind: "building"; plan: RunPlan; runtime: RuntimeName; reason: string }
  | { kind: "built"; lab: Lab }
  | { kind: "step"; title: string }
  | { kind: "verdict"; result: StepResult; beside: boolean };

/** Follows the steps that a program takes. */
export interface LabRecorder {
  performed(written: object, result: StepResult): void;
  /** While the nodes are still there. */
  closing(lab: Lab): Promise<void>;
  closed(): void;
}

export interface LabOptions extends ResolveOptions, RuntimeOptions {
  /** Ends whatever the lab is waiting for, with the signal's reason as the error. */
  signal?: AbortSignal;
  /** Measures availability from the launch, for a result. */
  measured?: boolean;
  /** Samples the totals of such a lab, as it does anyway for a report. */
  sampled?: boolean;
  recorder?: LabRecorder;
  onProgress?: (progress: Progress) => void;
}

const COMMAND_TIMEOUT: Millis = 60_000;

/** For so long, routes and flows may still show that the lab has lost frames. */
const AFTERMATH: Millis = 60_000;

/** Builds the network and launches the routers. The scenario's steps are not run; its timeline is. */
export async function startLab(scenario: string | object, options: LabOptions = {}): Promise<Lab> {
  return Lab.start(await loadPlan(scenario, options), options);
}

/** Throws if the machine could not run the plan. */
export async function checkedRuntime(plan: RunPlan, options: RuntimeOptions): Promise<Runtime> {
  const runtime = await chooseRuntime(plan, options);
  checkSteps(plan, runtime);
  return runtime;
}

export function checkSteps(plan: RunPlan, machine: Machine): void {
  for (const step of [...plan.steps, ...plan.timeline.map((timed) => timed.step)]) step.checkMachine?.(machine);
}

export class Lab {
  readonly background: Background;
  setupSeconds = 0;
  /** Every node exists, and so has routes and a log. */
  built = false;
  /** From the launch, if the lab is `measured`. */
  measurements: Measurements | undefined;
  private closing: Promise<void> | undefined;
  private readonly onAbort = (): void => this.labState.abort(this.options.signal?.reason);

  private constructor(
    readonly plan: RunPlan,
    readonly labState: LabState,
    readonly chosen: Runtime,
    private readonly options: LabOptions,
  ) {
    this.background = new Background(labState, plan.timeline, (result) =>
      options.onProgress?.({ kind: "verdict", result, beside: true }),
    );
    options.signal?.addEventListener("abort", this.onAbort);
  }

  static async start(plan: RunPlan, options: LabOptions = {}): Promise<Lab> {
    const lab = await Lab.prepare(plan, options);
    try {
      await lab.build();
      return lab;
    } catch (error) {
      await lab.close();
      throw error;
    }
  }

  /** Checks the machine, and builds nothing yet. */
  static async prepare(plan: RunPlan, options: LabOptions): Promise<Lab> {
    const runtime = await checkedRuntime(plan, options);
    const pulling = runtime.pullImages?.((image, status) => options.onProgress?.({ kind: "pulling", image, status }));
    if (pulling) await unlessAborted(pulling, options.signal);
    options.signal?.throwIfAborted();
    options.onProgress?.({ kind: "building", plan, runtime: runtime.name, reason: runtime.reason });
    const labState = new LabState(plan);
    // The history is for report.html alone.
    if (options.out === undefined) labState.stopRecording();
    return new Lab(plan, labState, runtime, options);
  }

  /** Also launches the routers. The lab must be closed, however far this gets. */
  async build(): Promise<void> {
    const { labState, options } = this;
    const began = performance.now();
    options.signal?.throwIfAborted();
    await this.chosen.open(labState.events, labState.signal, (testbed) => labState.attach(testbed));
    await this.configureNodes();
    if (options.measured) await labState.availability.workAhead();
    this.built = true;
    labState.journal.startedAt = labState.now();
    this.setupSeconds = toSeconds(performance.now() - began);
    options.onProgress?.({ kind: "built", lab: this });
    await this.launch();
  }

  get runtime(): RuntimeName {
    return this.chosen.name;
  }

  get isSampled(): boolean {
    return this.options.sampled === true || this.labState.recorder !== undefined;
  }

  async step(written: object): Promise<StepResult> {
    const step = this.plan.parseStep(written);
    step.checkMachine?.(this.chosen);
    const began = this.labState.now();
    const result = await this.perform(step);
    const excuse = hasFailed(result) ? await this.labState.testbed.excuse?.(began - AFTERMATH) : undefined;
    if (excuse !== undefined) Object.assign(result, { inconclusive: true, message: `${excuse}\n${result.message}` });
    this.options.recorder?.performed(written, result);
    return result;
  }

  async perform(step: Step): Promise<StepResult> {
    this.options.onProgress?.({ kind: "step", title: step.title });
    const result = await this.labState.testbed.drive(perform(this.labState, step));
    if (result.cutShort && this.labState.signal.reason instanceof HelperFailure) result.inconclusive = true;
    this.labState.availability.stepEnded();
    this.options.onProgress?.({ kind: "verdict", result, beside: false });
    return result;
  }

  expect(expectation: string | object, timing: { within?: string; for?: string } = {}): Promise<StepResult> {
    return this.step({ expect: expectation, ...timing });
  }

  async act(written: object): Promise<void> {
    const { passed, title, message } = await this.step(written);
    if (!passed) throw new Error(`${title}: ${message}`);
  }

  cut(link: string): Promise<void> {
    return this.act({ cut: link });
  }

  restore(link: string): Promise<void> {
    return this.act({ restore: link });
  }

  set(link: string, settings: object): Promise<void> {
    return this.act({ set: { link, ...settings } });
  }

  wait(duration: string): Promise<void> {
    return this.act({ wait: duration });
  }

  async run(node: string, command: readonly string[], timeout: Millis = COMMAND_TIMEOUT): Promise<CommandResult> {
    const { labState } = this;
    const request = checkedRun(command, timeout);
    this.node(node);
    const result = await labState.testbed.drive(labState.runCommand(node, request.command, request.timeout));
    // Closing the lab kills a command too, but that is no error: a server may be left running until then.
    this.options.signal?.throwIfAborted();
    if (!labState.signal.aborted) await labState.catchUp();
    return result;
  }

  async ask(node: string, command: string, ...words: unknown[]): Promise<unknown> {
    const target = this.node(node);
    const router = this.labState.routers.of(node);
    if (router && !["manetd", "command"].includes(router.kind))
      throw new InputError(`${node} runs ${router.kind}, not manetd`);
    return target.ask(command, words);
  }

  faults(): Fault[] {
    return [...this.labState.oracle().faults()];
  }

  routes(node: string): TableRoute[] {
    this.labState.testbed.sync();
    return this.node(node)
      .kernel.routes.all()
      .map(({ since, ties, ...route }) => route);
  }

  addressOf(node: string, family: Family = "ipv4"): Address | undefined {
    this.node(node);
    const wanted = checkedFamily(family);
    return this.labState
      .oracle()
      .families.find((oracle) => oracle.family === wanted)
      ?.addressOfNode(node)?.prefix;
  }

  log(node: string): string {
    return this.node(node).log();
  }

  close(): Promise<void> {
    return (this.closing ??= this.remove());
  }

  private async remove(): Promise<void> {
    const { labState, options } = this;
    try {
      if (options.recorder) await options.recorder.closing(this);
    } finally {
      options.signal?.removeEventListener("abort", this.onAbort);
      labState.abort(new Error("the lab is closed"));
      await labState.inTurn(async () => labState.testbed?.close()).finally(() => options.recorder?.closed());
    }
  }

  private node(name: string): TestbedNode {
    if (!this.plan.nodes.has(name)) throw new InputError(noSuchNode(name, this.plan));
    return this.labState.testbed.node(name);
  }

  private async configureNodes(): Promise<void> {
    const { labState, plan } = this;
    await labState.moveNodes(0);
    await Promise.all(
      [...plan.nodes.values()].flatMap((node) => [
        labState.routers.anchorNetworks(node),
        ...node.routes.map(async (route) => labState.testbed.node(node.name).changeRoute("add", route)),
      ]),
    );
    await labState.catchUp();
    labState.oracle();
    labState.journal.routeChanges.clear();
    labState.signal.throwIfAborted();
  }

  private async launch(): Promise<void> {
    const { labState, plan } = this;
    labState.journal.startedAt = labState.now();
    if (this.options.measured) this.measurements = new Measurements(labState);
    const together = [...plan.launches].flatMap(([name, at]) => (at === 0 ? [plan.nodes.get(name)!] : []));
    const outcomes = await Promise.allSettled(together.map((node) => labState.routers.start(node)));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    this.background.start();
    if (this.measurements && this.isSampled) labState.beside(this.measurements.totals.watch());
  }
}

// Checks of what a program passes to a lab's methods.

function checkedFamily(family: Family): Family {
  return new Source("family", family).parse(z.enum(FAMILIES));
}

function checkedRun(command: readonly string[], timeout: Millis): { command: string[]; timeout: Millis } {
  const source = new Source("run", command);
  if (!(timeout >= 0)) source.fail(["timeout"], "must be a number of milliseconds, 0 or more");
  return { command: source.parse(commandSchema, command, ["command"]), timeout: Math.min(timeout, LONGEST_TIMER) };
}
