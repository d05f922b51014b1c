// One scenario's results on several daemons, side by side.
import { type NodeMetrics, type RunResult, verdictOf } from "../model/result.js";

export interface Figures {
  passed: boolean;
  inconclusive?: true;
  convergenceSeconds?: number;
  /** The mean time of the later `expect: converged` steps, without their `for`. */
  repairSeconds?: number;
  availabilityPercent?: number;
  /** These are means over the routers, for the whole run. */
  controlBytesPerSecond?: number;
  cpuMillisecondsPerMinute?: number;
  privateMegabytes?: number;
}

const ROWS: [keyof Figures, string, number][] = [
  ["convergenceSeconds", "convergence, s", 1],
  ["repairSeconds", "repair, s", 1],
  ["availabilityPercent", "availability, %", 1],
  ["controlBytesPerSecond", "control B/s per node", 0],
  ["cpuMillisecondsPerMinute", "CPU ms/min per node", 0],
  ["privateMegabytes", "private MB per node", 1],
];

function mean(values: (number | undefined)[], scale = 1): number | undefined {
  const known = values.filter((value) => value !== undefined);
  const result = (scale * known.reduce((sum, value) => sum + value, 0)) / known.length;
  return Number.isFinite(result) ? result : undefined;
}

export function figuresOf({ passed, steps, metrics }: RunResult): Figures {
  const routers = Object.values(metrics.nodes).filter(({ router }) => router !== "none");
  const each = (key: Exclude<keyof NodeMetrics, "router" | "radios">): (number | undefined)[] =>
    routers.map((node) => node[key]);
  const repairs = steps.filter(({ title }) => title === "expect converged").slice(1);
  return {
    passed,
    convergenceSeconds: metrics.convergenceSeconds,
    repairSeconds: repairs.every((step) => step.passed)
      ? mean(repairs.map(({ measured }) => measured?.heldAfterSeconds))
      : undefined,
    availabilityPercent: 100 * metrics.availability,
    controlBytesPerSecond: mean(each("controlBytes"), 1 / metrics.runSeconds),
    cpuMillisecondsPerMinute: mean(each("cpuSeconds"), 60_000 / metrics.runSeconds),
    privateMegabytes: mean(each("privateBytes"), 1e-6),
  };
}

/** Headings first. */
export function comparisonTable(byRouter: Record<string, Figures>): string[][] {
  const columns = Object.values(byRouter);
  return [
    ["", ...Object.keys(byRouter)],
    ["verdict", ...columns.map((own) => (own.passed ? "passed" : verdictOf(own).toUpperCase()))],
    ...ROWS.map(([key, heading, digits]) => [
      heading,
      ...columns.map((figures) => (figures[key] as number | undefined)?.toFixed(digits) ?? "-"),
    ]),
  ];
}
