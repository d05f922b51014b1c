// What every form of report says of a run.
import {
  type ClusterMetrics,
  hasFailed,
  isInconclusive,
  type NodeMetrics,
  type RunResult,
  type StepResult,
  verdictsOf,
} from "../model/result.js";
import { tellCensus } from "../oracle/census.js";
import { formatPercent, formatSeconds } from "../oracle/story.js";

/** What the verdict rests on, as sentences without their full stops. */
export function tellNetwork({ metrics: { pairs, availability, longestOutageSeconds, cluster } }: RunResult): string[] {
  const outage =
    longestOutageSeconds > 0 ? `a longest outage of ${formatSeconds(1000 * longestOutageSeconds)}` : "no outage";
  return [
    `At the end, by the routes: ${tellCensus(pairs)}`,
    `Availability from the launch: ${formatPercent(availability)}, with ${outage}`,
    ...(cluster ? [tellCluster(cluster)] : []),
  ];
}

function tellCluster({ machines, clockUncertaintySeconds, latencyUncertaintySeconds }: ClusterMetrics): string {
  const shares = machines.map(({ name, nodes }) => `${nodes.length} on ${name}`).join(", ");
  const within = (seconds: number): string => `to within ${Math.ceil(1e5 * seconds) / 100} ms`;
  const latency = machines.length > 1 ? `, and latency between machines ${within(latencyUncertaintySeconds)}` : "";
  return `Nodes: ${shares}. Route changes are timed ${within(clockUncertaintySeconds)}${latency}`;
}

const BUSIEST = 3;

interface Column {
  heading: string;
  digits: number;
  value(node: NodeMetrics, seconds: number): number | undefined;
}

const scaled = (value: number | undefined, by: number): number | undefined =>
  value === undefined ? undefined : value * by;

const COLUMNS: Column[] = [
  { heading: "control packets", digits: 0, value: ({ controlPackets }) => controlPackets },
  {
    heading: "control B/s",
    digits: 0,
    value: ({ controlBytes }, seconds) => (seconds > 0 ? controlBytes / seconds : 0),
  },
  { heading: "ARP/ND packets", digits: 0, value: ({ neighborDiscoveryPackets }) => neighborDiscoveryPackets },
  { heading: "route changes", digits: 0, value: ({ routeChanges }) => routeChanges },
  { heading: "CPU ms", digits: 0, value: ({ cpuSeconds }) => scaled(cpuSeconds, 1000) },
  { heading: "private MB", digits: 1, value: ({ privateBytes }) => scaled(privateBytes, 1e-6) },
];

/** Headings first. With more nodes than `maxRows`, their least, mean and most stand for them. */
export function nodeTable({ metrics: { nodes, runSeconds } }: RunResult, maxRows = Infinity): string[][] {
  const all = Object.entries(nodes);
  const known = (column: Column): number[] =>
    all.flatMap(([, node]) => (node.router === "none" ? [] : (column.value(node, runSeconds) ?? [])));
  const columns = COLUMNS.filter((column) => known(column).length > 0);
  const row = (name: string, valueOf: (column: Column) => number | undefined): string[] => [
    name,
    ...columns.map((column) => valueOf(column)?.toFixed(column.digits) ?? "-"),
  ];
  const headings = ["node", ...columns.map(({ heading }) => heading)];
  if (columns.length === 0) return [];
  if (all.length <= maxRows)
    return [headings, ...all.map(([name, node]) => row(name, (column) => column.value(node, runSeconds)))];
  return [
    headings,
    row("least", (column) => Math.min(...known(column))),
    row("mean", (column) => known(column).reduce((sum, value) => sum + value) / known(column).length),
    row("most", (column) => Math.max(...known(column))),
  ];
}

/** Headings first. With more radios than `maxRows`, it has the busiest. */
export function radioTable({ metrics: { nodes, runSeconds } }: RunResult, maxRows = Infinity): string[][] {
  const all = Object.entries(nodes).flatMap(([node, { radios = {} }]) =>
    Object.entries(radios).map(([name, radio]) => ({ name: `${node}:${name}`, ...radio })),
  );
  if (all.length === 0) return [];
  const shown = all.length <= maxRows ? all : all.toSorted((a, b) => b.busySeconds - a.busySeconds).slice(0, BUSIEST);
  const share = (seconds: number): string =>
    (runSeconds > 0 ? Math.min(100, (100 * seconds) / runSeconds) : 0).toFixed(1);
  return [
    [
      shown === all ? "radio" : "busiest radio",
      "busy %",
      "sending %",
      "frames",
      "retries",
      "failures",
      "collisions",
      "queue drops",
    ],
    ...shown.map(({ name, busySeconds, sendingSeconds, frames, retries, failures, collisions, queueDrops }) => [
      name,
      share(busySeconds),
      share(sendingSeconds),
      ...[frames, retries, failures, collisions, queueDrops].map(String),
    ]),
  ];
}

/** Headings first. Nothing, if there was no flow. */
export function flowTable({ flows }: RunResult): string[][] {
  if (flows.length === 0) return [];
  const figure = (value: number | undefined, by: number, digits: number): string =>
    scaled(value, by)?.toFixed(digits) ?? "-";
  return [
    [
      "flow",
      "type",
      "from",
      "to",
      "began, s",
      "lasted, s",
      "sent",
      "delivered, %",
      "mean latency, ms",
      "longest outage, s",
      "kbit/s",
    ],
    ...flows.map(({ name, type, from, to, at, measured }) => [
      name,
      type,
      from,
      to,
      figure(at, 1, 1),
      figure(measured.seconds, 1, 1),
      figure(measured.sent, 1, 0),
      figure(measured.deliveryRatio, 100, 1),
      figure(measured.meanLatencySeconds, 1000, 2),
      figure(measured.longestOutageSeconds, 1, 2),
      figure(measured.bitsPerSecond, 1e-3, 1),
    ]),
  ];
}

// A run as a list of test cases, for every form of report.

/**
 * An inconclusive run has no verdict on the network, so none of its cases is a failure. A run that did not pass needs
 * a case that says why, though every step may have passed, as when a daemon dies after the last.
 */
export function casesOf(result: RunResult): StepResult[] {
  const { inconclusive, failure = "", metrics } = result;
  const mark = inconclusive && { inconclusive };
  const cases = verdictsOf(result).map((step) => (hasFailed(step) ? { ...step, ...mark } : step));
  const saysWhy = (step: StepResult): boolean =>
    inconclusive ? isInconclusive(step) && failure.endsWith(step.message) : hasFailed(step);
  if (result.passed || cases.some(saysWhy)) return cases;
  return [...cases, { title: "the run", passed: false, seconds: 0, message: failure, at: metrics.runSeconds, ...mark }];
}
