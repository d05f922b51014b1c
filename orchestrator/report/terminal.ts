// A run as it happens. A terminal gets a line that keeps up with the step under way; a log gets plain lines only.
import { formatColumns } from "../../daemon/management/table.js";
import type { Lab, Progress } from "../engine/lab.js";
import { type RunResult, type StepResult, verdictOf, verdictsOf } from "../model/result.js";
import { plural, printable } from "../model/wording.js";
import { formatSeconds } from "../oracle/story.js";
import { countLinks } from "../scenario/plan.js";
import { casesOf, nodeTable, radioTable, tellNetwork } from "./summary.js";
import { isLive, type Output, paint, VERDICT_COLORS, verdictLine } from "./verdict-line.js";

const REDRAW_INTERVAL = 200;
const FAULTS_COUNTED = 999;
const MAX_NODE_ROWS = 64;
const CLEAR_LINE = "\r\x1b[K";

export class TerminalReport {
  private lab: Lab | undefined;
  private redraw: NodeJS.Timeout | undefined;

  constructor(private readonly output: Output) {}

  readonly onProgress = (progress: Progress): void => {
    if (progress.kind === "pulling") {
      this.print(`${progress.image}: ${progress.status}\n`);
    } else if (progress.kind === "building") {
      const { plan, runtime, reason } = progress;
      const size = `${plural(plan.nodes.size, "node")}, ${plural(countLinks(plan), "link")}`;
      this.print(`${plan.name}: ${size}, seed ${plan.seed}, runtime ${runtime}${reason && ` (${reason})`}\n`);
      this.track(() => "building the network");
    } else if (progress.kind === "built") {
      const { labState, setupSeconds } = (this.lab = progress.lab);
      this.print(`  built in ${formatSeconds(1000 * setupSeconds)}, links by ${labState.testbed.backend}\n`);
      this.track(() => "starting the routers");
    } else if (progress.kind === "step") {
      const { labState } = this.lab!;
      const start = labState.now();
      this.track(() => `${progress.title}: ${formatSeconds(labState.now() - start)}, ${this.faultCount()}`);
    } else {
      if (!progress.beside) this.rest();
      this.verdict(progress.result, progress.beside ? `at ${formatSeconds(1000 * progress.result.at)}: ` : "");
    }
  };

  /** For a run whose progress was not shown. */
  replay(result: RunResult): void {
    this.print(`${result.name}: seed ${result.seed}, runtime ${result.runtime}, links by ${result.backend}\n`);
    for (const step of result.steps) if (!step.skipped) this.verdict(step, "");
    for (const step of result.timeline) if (!step.skipped) this.verdict(step, `at ${formatSeconds(1000 * step.at)}: `);
  }

  finish(result: RunResult, brief: boolean): void {
    this.rest();
    for (const step of [...result.steps.filter(({ skipped }) => skipped), ...result.invariants]) this.verdict(step, "");
    const tables = [nodeTable, radioTable].map((rowsOf) => formatColumns(rowsOf(result, brief ? 0 : MAX_NODE_ROWS)));
    const text = tables.filter(Boolean).join("\n");
    if (text) this.print(`\n${text.replace(/^(?=.)/gm, "  ")}\n`);
    for (const line of tellNetwork(result)) this.print(`  ${line}\n`);
    for (const warning of result.warnings)
      this.print(`  ${paint(this.output, "warning:", "yellow")} ${printable(warning)}\n`);
    const told = casesOf(result).length === verdictsOf(result).length;
    if (result.failure !== undefined && !told) this.print(`  ${printable(result.failure)}\n`);
    this.print(`  repeat with: ${printable(result.repeat)}\n`);
    const verdict = paint(this.output, verdictOf(result).toUpperCase(), VERDICT_COLORS[verdictOf(result)]);
    this.print(`${verdict} ${result.name} in ${formatSeconds(1000 * result.metrics.runSeconds)}\n`);
  }

  rest(): void {
    if (this.redraw) this.output.write(CLEAR_LINE);
    clearInterval(this.redraw);
    this.redraw = undefined;
  }

  private verdict(step: StepResult, prefix: string): void {
    this.print(verdictLine(this.output, step, prefix));
  }

  private faultCount(): string {
    let count = 0;
    for (const faults = this.lab!.labState.oracle().faults()[Symbol.iterator](); !faults.next().done;) {
      if (++count > FAULTS_COUNTED) return `over ${FAULTS_COUNTED} faults`;
    }
    return plural(count, "fault");
  }

  /** Keeps a line up to date on a terminal, until the next `rest`. */
  track(status: () => string): void {
    this.rest();
    if (!isLive(this.output)) return;
    const draw = (): boolean =>
      this.output.write(`${CLEAR_LINE}${`  ...  ${printable(status())}`.slice(0, (this.output.columns || 80) - 1)}`);
    this.redraw = setInterval(draw, REDRAW_INTERVAL).unref();
  }

  print(text: string): void {
    this.output.write(this.redraw ? CLEAR_LINE + text : text);
  }
}
