// Sums up a run whose steps are over, or that was stopped.
import { release } from "node:os";
import { messageOf } from "../../daemon/input/errors.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import {
  type ClusterMetrics,
  hasFailed,
  isInconclusive,
  type NetworkMetrics,
  type NodeMetrics,
  type RecordedOptions,
  RESULT_VERSION,
  type RunMetrics,
  type RunResult,
  type RuntimeName,
  type StepResult,
  toSeconds,
  verdictsOf,
} from "../model/result.js";
import type { PlannedNode } from "../model/topology.js";
import type { Availability } from "../oracle/availability.js";
import { takeCensus } from "../oracle/census.js";
import { formatSeconds } from "../oracle/story.js";
import { VERSION } from "../package.js";
import type { Overrides } from "../scenario/overrides.js";
import type { Plan } from "../scenario/plan.js";
import type { Lab } from "./lab.js";
import { HelperFailure, type LabState, RunFailure } from "./state/lab-state.js";
import { TOLERABLE_LAG } from "./state/stalls.js";

/** `stopped` says why the run could not go on: a signal, or a failure of the machine. */
export async function resultOf(
  lab: Lab,
  steps: StepResult[],
  image: string | undefined,
  stopped?: string,
): Promise<RunResult> {
  const { labState, plan, background, built } = lab;
  // It fails if a machine has been lost, which has ended the run already.
  if (built) await labState.testbed.catchUp?.().catch(() => undefined);
  const runSeconds = built ? toSeconds(labState.elapsed()) : 0;
  const invariants = built ? background.invariants() : [];
  const timeline = background.timeline();
  const { worstLag, missed } = labState.stalls;
  // A run that has been stopped can wait for nothing, and closing then does all of it.
  if (lab.measurements) await labState.availability.workAhead().catch(() => undefined);
  const availability = lab.measurements?.close();
  const network = availability ? networkMetrics(labState, availability) : NO_NETWORK;
  if (lab.isSampled) await lab.measurements?.totals.sample();
  const flows = await labState.flows.results();
  let nodes: RunMetrics["nodes"] = {};
  try {
    if (built) nodes = await nodeMetrics(lab);
  } catch (error) {
    stopped ??= messageOf(error);
  }
  if (built) await labState.testbed.finishCapture();
  const reason: unknown = labState.signal.reason;
  const beside = reason instanceof RunFailure ? reason.message : undefined;
  if (reason instanceof HelperFailure) stopped ??= beside;
  const failure =
    steps.find(({ passed }) => !passed)?.message ?? beside ?? invariants.find(({ passed }) => !passed)?.message;
  if (worstLag > TOLERABLE_LAG) labState.events.overloaded("lab", `a timer was ${formatSeconds(worstLag)} late`);
  const overloads = [...labState.overloads.values()].map(
    (symptom) => `the machine was too loaded to keep time: ${symptom}`,
  );
  const cluster = built ? labState.testbed.cluster?.() : undefined;
  const result: RunResult = {
    version: RESULT_VERSION,
    manetlab: VERSION,
    name: plan.name,
    passed: failure === undefined,
    runtime: lab.runtime,
    backend: built ? labState.testbed.backend : plan.backend,
    seed: plan.seed,
    ...(failure !== undefined && { failure }),
    steps,
    timeline,
    invariants,
    flows,
    overloaded: overloads.length > 0,
    warnings: [...overloads, ...labState.warnings],
    metrics: {
      setupSeconds: lab.setupSeconds,
      runSeconds,
      ...(labState.convergedAt !== undefined && {
        convergenceSeconds: toSeconds(labState.convergedAt - labState.journal.startedAt),
      }),
      worstLagSeconds: toSeconds(worstLag),
      ...network,
      nodes,
      ...(cluster && { cluster }),
    },
    ...provenanceOf(plan, lab.runtime, image, cluster),
  };
  // Passed or failed, it was not the run that the scenario describes.
  stopped ??= missed;
  if (stopped !== undefined) return inconclusive(result, stopped);
  const verdicts = verdictsOf(result);
  const unjudged = verdicts.some(hasFailed) || beside !== undefined ? undefined : verdicts.find(isInconclusive);
  return unjudged ? inconclusive(result, unjudged.message) : result;
}

/** What did not pass is put down to `reason` too. */
export function inconclusive(result: RunResult, reason: string): RunResult {
  const marked = (steps: StepResult[]): StepResult[] =>
    steps.map((step) => (hasFailed(step) ? { ...step, inconclusive: true } : step));
  return {
    ...result,
    passed: false,
    failure: reason,
    inconclusive: true,
    steps: marked(result.steps),
    timeline: marked(result.timeline),
    invariants: marked(result.invariants),
  };
}

// What a run's result says of the network as a whole.

/** Of a run that ended before its routers were launched. */
const NO_NETWORK: NetworkMetrics = {
  pairs: { required: 0, optional: 0, delivered: 0, parts: [] },
  availability: 0,
  longestOutageSeconds: 0,
  outageSeconds: {},
};

function networkMetrics(labState: LabState, { share, outages }: Availability): NetworkMetrics {
  const { required, optional, delivered, parts } = takeCensus(labState.oracle());
  const bySource = new Map<string, [string, number][]>();
  for (const { source, target, lasted } of outages)
    entryOf(bySource, source, () => []).push([target, toSeconds(lasted)]);
  return {
    pairs: { required, optional, delivered, parts },
    availability: share ?? 0,
    longestOutageSeconds: toSeconds(outages[0]?.lasted ?? 0),
    outageSeconds: Object.fromEntries([...bySource].map(([source, own]) => [source, Object.fromEntries(own)])),
  };
}

// What each node sent and used in a run.

async function nodeMetrics({ labState, plan }: Lab): Promise<Record<string, NodeMetrics>> {
  const traffic = await labState.testbed.controlTraffic();
  const byPort = new Map(await labState.testbed.radioMetrics());
  const radiosOn = ({ interfaces }: PlannedNode): Pick<NodeMetrics, "radios"> => {
    const radios = interfaces.flatMap(({ name, port }) =>
      byPort.has(port) ? [[name, byPort.get(port)!] as const] : [],
    );
    return radios.length > 0 ? { radios: Object.fromEntries(radios) } : {};
  };
  const entries = [...plan.nodes].map(async ([name, node]): Promise<[string, NodeMetrics]> => [
    name,
    {
      router: labState.routers.of(name)?.kind ?? "none",
      controlPackets: traffic.get(name)?.packets ?? 0,
      controlBytes: traffic.get(name)?.bytes ?? 0,
      neighborDiscoveryPackets: traffic.get(name)?.neighborDiscovery.packets ?? 0,
      neighborDiscoveryBytes: traffic.get(name)?.neighborDiscovery.bytes ?? 0,
      routeChanges: labState.journal.routeChanges.get(name) ?? 0,
      ...radiosOn(node),
      ...(await labState.testbed.node(name).usage()),
    },
  ]);
  return Object.fromEntries(await Promise.all(entries));
}

// The part of a result that says how to get it again.

/** For a POSIX shell. */
function quoted(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

export function runCommand(
  file: string,
  { runtime, mix, ...others }: RecordedOptions & Overrides & { seed?: number },
): string {
  const share = typeof mix === "number" ? `${Number((100 * mix).toPrecision(12))}%` : mix;
  const flags = Object.entries({ runtime, ...others, mix: share }).flatMap(([flag, value]) =>
    [value ?? []].flat().flatMap((one) => [`--${flag}`, String(one)]),
  );
  return ["manetlab", "run", file.startsWith("-") ? `./${file}` : file, ...flags].map(quoted).join(" ");
}

export function provenanceOf(
  { recipe, seed, backend }: Plan,
  runtime: RuntimeName,
  image: string | undefined,
  cluster?: ClusterMetrics,
): Pick<RunResult, "repeat" | "options" | "versions" | "scenario"> {
  const { file = "result.json", scenario } = recipe;
  const options = {
    ...recipe.options,
    runtime,
    image: cluster || runtime === "docker" ? image : undefined,
    machines: cluster?.machines.length,
  };
  const kernel = cluster ? [...new Set(cluster.machines.map((machine) => machine.kernel))].join(", ") : release();
  const given = Object.entries({ ...options, backend }).filter(([, value]) => value !== undefined);
  return {
    repeat: runCommand(file, { seed, ...options, ...(recipe.file !== undefined && recipe.overrides) }),
    options: { runtime, ...Object.fromEntries(given) },
    versions: { manetlab: VERSION, node: process.versions.node, kernel },
    scenario,
  };
}
