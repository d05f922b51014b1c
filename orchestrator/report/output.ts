// The files of `--out`.
import { copyFileSync, existsSync, lstatSync, mkdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { writeFailure } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import type { PageData } from "../engine/history/format.js";
import { historyOf, logClockOf } from "../engine/measure/page-data.js";
import type { Lab } from "../engine/lab.js";
import { type FileContent, readTail, writeAtomically } from "../machine/files.js";
import type { RunResult } from "../model/result.js";
import { interfacesOf } from "../model/topology.js";
import { formatFib } from "../oracle/story.js";
import { withCables } from "../runtimes/common/pcap-files.js";
import { type Plan, routersOn } from "../scenario/plan.js";
import { formatHtml, logShare, type NodeRecord } from "./html.js";
import { formatJunit } from "./junit.js";
import type { OutputDirectory } from "./output-directory.js";
import type { Contents } from "./own-files.js";

const LONGEST_CHARACTER = 4;

/** Holds the directory, if there is one, for as long as the work takes. */
export async function withOutputDirectory<T>(
  path: string | undefined,
  inputs: readonly string[],
  work: (output: OutputDirectory | undefined) => Promise<T>,
  spared?: Contents,
): Promise<T> {
  if (path === undefined) return work(undefined);
  // Its lock needs koffi, which most commands do not load.
  const output = new (await import("./output-directory.js")).OutputDirectory(path, inputs, spared);
  try {
    return await work(output);
  } finally {
    output.release();
  }
}

/** All that a run may write. The verdicts come last. */
export function filesOfRun(plan: Plan, pcap = false): string[] {
  const captures = withCables(pcap ? interfacesOf(plan) : []).map(({ node, name }) => `nodes/${node}@${name}.pcap`);
  const nodes = [...plan.nodes.keys()].flatMap((name) => {
    const routers = routersOn(plan, name);
    const configs = new Set(routers.flatMap(({ configFiles }) => configFiles.map((key) => configName(name, key))));
    const asked = [plan, ...routers].some(({ onFailure }) => onFailure?.length);
    return [`nodes/${name}.log`, `nodes/${name}.routes`, ...configs, ...(asked ? [`nodes/${name}.state`] : [])];
  });
  return [...captures, ...nodes, "report.html", "junit.xml", "result.json"];
}

/** As in nodes/a@etc_bird.conf. */
function configName(node: string, key: string): string {
  return `nodes/${node}@${key.replace(/^\//, "").replaceAll("/", "_")}`;
}

/** The directory was cleared before the run, so a file that has one of these names is someone else's. */
export function writeNewFile(directory: string, name: string, content: FileContent): void {
  const path = join(directory, name);
  try {
    if (lstatSync(path, { throwIfNoEntry: false })) throw new Error("something else wrote it during the run");
    mkdirSync(dirname(path), { recursive: true });
    writeAtomically(path, content);
  } catch (error) {
    throw writeFailure(path, error);
  }
}

/** One run's files. Each is tried, whatever becomes of the others. */
export class ResultFiles {
  /** Why the first of them that is missing could not be written. */
  failure: Error | undefined;
  private nodes: NodeRecord[] = [];
  private verdicts: string[] = [];

  constructor(
    private readonly directory: string,
    private readonly lab: Lab,
  ) {}

  writeNodes(): void {
    const { lab } = this;
    const names = lab.built ? [...lab.plan.nodes.keys()] : [];
    // One more than the page shows, so that it can tell that the log is longer.
    const tailBytes = LONGEST_CHARACTER * (logShare(names.length) + 1);
    if (lab.built) lab.labState.sync();
    this.nodes = names.map((name) => {
      const { logFile, kernel, configs } = lab.labState.testbed.node(name);
      this.write(`nodes/${name}.routes`, formatFib(kernel.fib));
      for (const [key, text] of configs ?? []) this.write(configName(name, key), text);
      const onDisk = logFile !== undefined && existsSync(logFile);
      const log = onDisk ? readTail(logFile, tailBytes) : lab.log(name);
      this.write(`nodes/${name}.log`, onDisk ? (temporary) => copyFileSync(logFile, temporary) : log);
      return { name, log };
    });
  }

  /** By node: what its `onFailure` commands printed. */
  writeStates(states: ReadonlyMap<string, string>): void {
    for (const [name, text] of states) this.write(`nodes/${name}.state`, text);
  }

  /** They take the place of any that it has written before. */
  writeVerdicts(result: RunResult): void {
    for (const name of this.verdicts) rmSync(join(this.directory, name), { force: true });
    const texts = {
      "report.html": formatHtml(result, this.nodes, pageDataOf(this.lab, result)),
      "junit.xml": formatJunit([result]),
      "result.json": formatJson(result),
    };
    this.verdicts = Object.entries(texts).flatMap(([name, text]) => (this.write(name, text) ? [name] : []));
  }

  private write(name: string, content: FileContent): boolean {
    try {
      writeNewFile(this.directory, name, content);
      return true;
    } catch (error) {
      this.failure ??= error as Error;
      return false;
    }
  }
}

function pageDataOf({ labState, measurements }: Lab, { metrics }: RunResult): PageData | undefined {
  const history = measurements && historyOf(labState, 1000 * metrics.runSeconds);
  return history && { history, overview: measurements.overview(), logClock: logClockOf(labState) };
}
