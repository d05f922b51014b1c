// The figures by which runs are compared, and how each comes of a run.
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastWhere } from "../../model/bisect.js";
import type { FlowFigures } from "../../model/flow.js";
import type { RunResult } from "../../model/result.js";
import type { Totals } from "../../model/totals.js";
import type { RunRecord } from "./record.js";

export interface Figure {
  key: string;
  heading: string;
  digits: number;
  better: "lower" | "higher";
  /** A smaller change is none, however small the figure. */
  least: number;
  /** It is a percentage, of which what is missing counts. */
  isShare?: true;
  /** On real kernels, it depends on the machine. */
  ofMachine?: true;
  flow?: string;
}

type Kind = Omit<Figure, "key">;

const seconds = (heading: string): Kind => ({ heading: `${heading}, s`, digits: 1, better: "lower", least: 0.1 });
const share = (heading: string): Kind => {
  return { heading: `${heading}, %`, digits: 1, better: "higher", least: 0.5, isShare: true };
};
const cost = (heading: string, digits: number, least: number): Kind => ({ heading, digits, better: "lower", least });
const latency = (heading: string): Kind => ({ ...cost(`${heading}, ms`, 2, 0.1), ofMachine: true });
const THROUGHPUT: Kind = { heading: "throughput, kbit/s", digits: 1, better: "higher", least: 0.1, ofMachine: true };

const OF_A_RUN: Record<string, Kind> = {
  convergenceSeconds: seconds("convergence"),
  repairSeconds: seconds("repair"),
  availabilityPercent: share("availability"),
  longestOutageSeconds: seconds("longest outage"),
  routeChangesPerMinute: cost("route changes/min per node", 1, 0.5),
  controlBytesPerSecond: cost("control B/s per node", 0, 1),
  cpuMillisecondsPerMinute: { ...cost("CPU ms/min per node", 0, 1), ofMachine: true },
  privateMegabytes: { ...cost("private MB per node", 1, 0.1), ofMachine: true },
  deliveryPercent: share("delivery"),
  latencyMilliseconds: latency("latency"),
  throughputKilobitsPerSecond: THROUGHPUT,
};

const OF_A_FLOW: Record<string, [Kind, keyof Omit<FlowFigures, "group">, scale: number]> = {
  deliveryPercent: [share("delivery"), "deliveryRatio", 100],
  latencyMilliseconds: [latency("latency"), "meanLatencySeconds", 1000],
  maxLatencyMilliseconds: [latency("worst latency"), "maxLatencySeconds", 1000],
  longestOutageSeconds: [seconds("longest outage"), "longestOutageSeconds", 1],
  throughputKilobitsPerSecond: [THROUGHPUT, "bitsPerSecond", 1e-3],
  duplicates: [cost("duplicates", 1, 1), "duplicates", 1],
  transmissionsPerPacket: [cost("transmissions a packet", 2, 0.05), "transmissionsPerPacket", 1],
};

/** A flow's are named as in `flows.voice.deliveryPercent`. */
export function figureNamed(key: string): Figure | undefined {
  const [, flow, own = ""] = /^flows\.(.+)\.(\w+)$/.exec(key) ?? [];
  if (flow === undefined) return Object.hasOwn(OF_A_RUN, key) ? { key, ...OF_A_RUN[key]! } : undefined;
  const [kind] = Object.hasOwn(OF_A_FLOW, own) ? OF_A_FLOW[own]! : [];
  return kind && { ...kind, key, flow, heading: `flow ${flow}: ${kind.heading}` };
}

export const RUN_FIGURES = Object.keys(OF_A_RUN);

/** Those that any of them has: the run's own in a fixed order, and then the flows'. */
export function figuresAmong(all: readonly Record<string, number>[]): Figure[] {
  const present = new Set(all.flatMap((figures) => Object.keys(figures)));
  return [...new Set([...RUN_FIGURES.filter((key) => present.has(key)), ...present])].flatMap(
    (key) => figureNamed(key) ?? [],
  );
}

function known(figures: Record<string, number | undefined>): Record<string, number> {
  return Object.fromEntries(
    Object.entries(figures).flatMap(([key, value]) => (Number.isFinite(value) ? [[key, rounded(value!)]] : [])),
  );
}

export function rounded(value: number): number {
  return Number(value.toPrecision(6));
}

/** Nothing, if no item has a value. */
function sumOf<Item>(items: readonly Item[], valueOf: (item: Item) => number | undefined): number {
  const values = items.flatMap((item) => valueOf(item) ?? []);
  return values.length > 0 ? values.reduce((sum, value) => sum + value) : NaN;
}

/** Those that are not rates, and so need no window. */
export function figuresOf({ steps, metrics, flows }: RunResult): Record<string, number> {
  const measured = Object.values(metrics.nodes).filter(({ privateBytes }) => privateBytes !== undefined);
  const repairs = steps.filter(({ title }) => title === "expect converged").slice(1);
  const traffic = flows.map((flow) => flow.measured);
  const delivered = sumOf(traffic, (flow) => flow.delivered);
  const ofFlows = flows.flatMap(({ name, measured: own }) =>
    Object.entries(OF_A_FLOW).map(([key, [, from, scale]]) => [`flows.${name}.${key}`, scale * (own[from] ?? NaN)]),
  );
  return known({
    convergenceSeconds: metrics.convergenceSeconds,
    repairSeconds: repairs.every((step) => step.passed)
      ? sumOf(repairs, (step) => step.measured?.heldAfterSeconds) / repairs.length
      : undefined,
    longestOutageSeconds: metrics.longestOutageSeconds,
    privateMegabytes: sumOf(measured, (node) => node.privateBytes) / measured.length / 1e6,
    deliveryPercent: (100 * delivered) / sumOf(traffic, (flow) => flow.sent),
    latencyMilliseconds:
      (1000 * sumOf(traffic, (flow) => flow.meanLatencySeconds && flow.meanLatencySeconds * flow.delivered!)) /
      delivered,
    throughputKilobitsPerSecond: sumOf(traffic, (flow) => flow.bitsPerSecond) / 1000,
    ...(Object.fromEntries(ofFlows) as Record<string, number>),
  });
}

// Rates. A run that converges sooner ends sooner, and its start would weigh more in a mean over its own length.

/** From the launch of the routers. */
export interface RateWindow {
  from: Millis;
  to: Millis;
}

const endOf = ({ totals }: RunRecord): Millis => totals.at(-1)?.at ?? 0;

/** It ends with the shortest run that passed. One that failed may have ended at once, so those count only if all did. */
export function commonWindow(runs: readonly RunRecord[], from: Millis): RateWindow | undefined {
  const passed = runs.filter(({ verdict }) => verdict === "passed");
  const judged = passed.length > 0 ? passed : runs.filter(({ verdict }) => verdict === "failed");
  const to = judged.reduce((shortest, run) => Math.min(shortest, endOf(run)), Infinity);
  return from < to && to < Infinity ? { from, to } : undefined;
}

/** Between two samples it grows evenly, and at the launch it is nothing. */
function totalAt(totals: readonly Totals[], key: keyof Totals, time: Millis): number {
  if (time === 0) return 0;
  const index = lastWhere(totals.length, (at) => totals[at]!.at < time);
  const [before, after] = [totals[index] ?? { at: 0, [key]: 0 }, totals[index + 1]!];
  const [low, high] = [before[key] ?? NaN, after[key] ?? NaN];
  return low + ((high - low) * (time - before.at)) / (after.at - before.at);
}

/** A run that ended before the window has no rates. */
export function figuresWithin(run: RunRecord, window: RateWindow | undefined): Record<string, number> {
  if (!window || endOf(run) < window.to) return run.figures;
  const growth = (key: keyof Totals): number =>
    totalAt(run.totals, key, window.to) - totalAt(run.totals, key, window.from);
  const routerSeconds = (run.routers * (window.to - window.from)) / 1000;
  const rates = known({
    availabilityPercent: Math.min(100, (100 * growth("delivered")) / growth("possible")),
    routeChangesPerMinute: (60 * growth("routeChanges")) / routerSeconds,
    controlBytesPerSecond: growth("controlBytes") / routerSeconds,
    cpuMillisecondsPerMinute: (60_000 * growth("cpuSeconds")) / routerSeconds,
  });
  return { ...run.figures, ...rates };
}
