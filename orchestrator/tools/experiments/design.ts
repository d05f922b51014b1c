// From a command line to the runs of an experiment. All that can be wrong with any of them is found here.
import { stringify } from "yaml";
import { InputError, messageOf } from "../../../daemon/input/errors.js";
import { parseYaml } from "../../../daemon/input/yaml.js";
import { checkedRuntime } from "../../engine/lab.js";
import { type LoadedScenario, planOf } from "../../engine/load-plan.js";
import type { RuntimeName } from "../../model/result.js";
import { type Cell, cellsOf, type Dimension, labelOf } from "../../report/experiment/record.js";
import { filesOfRun } from "../../report/output.js";
import { routesOnDemand } from "../../routers/driver.js";
import { splitAssignment, variantNamed, variantsOf } from "../../scenario/overrides.js";
import { everyRouter } from "../../scenario/plan.js";
import { mixSchema } from "../../scenario/schema.js";
import { checkedPodRuntime } from "../cluster/pod-runtime.js";
import type { RunOptions } from "../run.js";
import { fingerprintOf, podFingerprintOf } from "./fingerprint.js";
import { JOURNAL } from "./journal.js";

export const SWEEP_LIMITS = { cells: 1000, runs: 10_000 };

export const EXPERIMENT_FILES = [JOURNAL, "runs.csv", "summary.csv", "index.html", "junit.xml", "compare.json"];

const LONGEST_NAME = 120;

export interface Choices {
  /** By default, all of the scenario's. */
  variants?: string[];
  /** Each is a daemon, or one with its share of the nodes, as in olsrd2:30%. */
  routers?: string[];
  /** Each is PATH=V1,V2. */
  vary?: string[];
}

export interface PlannedCell {
  cell: Cell;
  options: RunOptions;
  directory: string;
  /** What a run of it writes. */
  files: string[];
  fingerprint: string;
  onDemand: boolean;
}

export interface Design {
  name: string;
  /** The scenario's own. */
  seed: number;
  runtimes: Set<RuntimeName>;
  mostNodes: number;
  cells: PlannedCell[];
}

/** The values are a YAML list without its brackets, so that each may be a list or a map. */
function variedBy(text: string): Dimension {
  const fail = (message: string): never => {
    throw new InputError(`--vary ${text}: ${message}`);
  };
  const [name, list] = splitAssignment(text) ?? fail("write PATH=V1,V2, as in defaults.link.loss=0%,10%");
  if (name.toLowerCase() === "seed") fail("give seeds with --seeds");
  let values: unknown;
  try {
    values = parseYaml("the values", `[${list}]`).value;
  } catch (error) {
    fail(messageOf(error));
  }
  if (!Array.isArray(values) || values.length === 0) return fail("give values with commas between them");
  const options = { collectionStyle: "flow", flowCollectionPadding: false, lineWidth: 0, blockQuote: false } as const;
  return { name, values: values.map((value) => stringify(value, options).trim()) };
}

export function dimensionsOf({ source }: LoadedScenario, { variants, routers, vary = [] }: Choices): Dimension[] {
  const dimensions = [
    { name: "variant", values: variants?.map((name) => variantNamed(source, name)) ?? Object.keys(variantsOf(source)) },
    { name: "router", values: routers ?? [] },
    ...vary.map(variedBy),
  ].filter(({ values }) => values.length > 0);
  for (const [index, { name, values }] of dimensions.entries()) {
    if (dimensions.findIndex((other) => other.name.toLowerCase() === name.toLowerCase()) < index)
      throw new InputError(`--vary ${name}: is given twice`);
    if (new Set(values).size < values.length) throw new InputError(`${name}: a value is given twice`);
  }
  return dimensions;
}

export function checkSize(dimensions: readonly Dimension[], seeds: number): void {
  const cells = dimensions.reduce((product, { values }) => product * values.length, 1);
  if (cells > SWEEP_LIMITS.cells)
    throw new InputError(`that makes ${cells} combinations, and the limit is ${SWEEP_LIMITS.cells}`);
  if (cells * seeds > SWEEP_LIMITS.runs)
    throw new InputError(`that makes ${cells * seeds} runs, and the limit is ${SWEEP_LIMITS.runs}`);
}

function routerOptions(text: string): Pick<RunOptions, "router" | "mix"> {
  const [router, share] = text.split(/:(.*)/);
  const mix = share === undefined ? undefined : mixSchema.safeParse(share).data;
  if (share !== undefined && mix === undefined)
    throw new InputError(`--routers ${text}: after the colon, give "alternate" or a share such as 30%`);
  return { router, mix };
}

function optionsOf({ variant, router, ...varied }: Cell, common: RunOptions): RunOptions {
  const set = [...(common.set ?? []), ...Object.entries(varied).map(([path, value]) => `${path}=${value}`)];
  return { ...common, variant, ...(router !== undefined && routerOptions(router)), set };
}

/** Names that differ only in case would meet on some file systems, as when results are downloaded. */
function directoryOf(cell: Cell, taken: Set<string>): string {
  const parts = Object.values(cell).map((value) => value.replace(/[^\w.%-]+/g, "-").replace(/^[.-]+|-+$/g, ""));
  const stem = parts.join("_").slice(0, LONGEST_NAME) || labelOf({});
  let name = stem;
  for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${stem}-${copy}`;
  taken.add(name.toLowerCase());
  return name;
}

export async function designOf(
  loaded: LoadedScenario,
  dimensions: Dimension[],
  common: RunOptions,
  onCluster = false,
): Promise<Design> {
  const taken = new Set([...EXPERIMENT_FILES, "manetlab-files.json"]);
  const cells = cellsOf(dimensions).map((cell) => ({ cell, options: optionsOf(cell, common) }));
  let design: Design | undefined;
  for (const { cell, options } of cells) {
    const plan = planOf(loaded, options);
    const { runtime: wanted = plan.recipe.options.runtime, image, machines, pcap, out } = options;
    const { name: runtime } = await (onCluster ? checkedPodRuntime : checkedRuntime)(plan, {
      ...options,
      runtime: wanted,
    });
    const fingerprint = onCluster || runtime === "kubernetes" ? podFingerprintOf : fingerprintOf;
    design ??= { name: plan.name, seed: plan.seed, runtimes: new Set(), mostNodes: 0, cells: [] };
    design.runtimes.add(runtime);
    design.mostNodes = Math.max(design.mostNodes, plan.nodes.size);
    design.cells.push({
      cell,
      options: { ...options, runtime },
      directory: directoryOf(cell, taken),
      files: filesOfRun(plan, pcap),
      onDemand: everyRouter(plan).some(routesOnDemand),
      fingerprint: out === undefined ? "" : await fingerprint(plan, { runtime, image, machines, pcap }),
    });
  }
  return design!;
}
