// What can be expected of a flow, and how its figures are told.
import * as z from "zod";
import { bitrate, formatDuration, probability } from "../../../daemon/input/values.js";
import type { FlowFigures, FlowType } from "../../model/flow.js";
import { span } from "../../scenario/notation.js";

export interface Range {
  min: number;
  max: number;
}

interface Measure {
  noun: string;
  types: (FlowType | "multicast")[];
  /** In the unit of its limit. */
  read: (figures: FlowFigures) => number | undefined;
  show: (value: number) => string;
}

const millis = (seconds: number | undefined): number | undefined => seconds && Math.round(seconds * 1e6) / 1000;
const showShare = (share: number): string => `${Number((100 * share).toFixed(3))}%`;

function showRate(rate: number): string {
  const [unit, name] = rate >= 1e6 ? [1e6, "Mbit/s"] : [1e3, "kbit/s"];
  return `${Number((rate / unit).toFixed(3))} ${name}`;
}

export const MEASURES = {
  delivery: { noun: "delivery", types: ["ping", "udp"], read: (flow) => flow.deliveryRatio, show: showShare },
  latency: {
    noun: "mean latency",
    types: ["ping", "udp"],
    read: (flow) => millis(flow.meanLatencySeconds),
    show: formatDuration,
  },
  maxLatency: {
    noun: "worst latency",
    types: ["ping", "udp"],
    read: (flow) => millis(flow.maxLatencySeconds),
    show: formatDuration,
  },
  outage: {
    noun: "longest outage",
    types: ["ping", "udp", "tcp"],
    read: (flow) => millis(flow.longestOutageSeconds),
    show: formatDuration,
  },
  throughput: { noun: "throughput", types: ["udp", "tcp"], read: (flow) => flow.bitsPerSecond, show: showRate },
  duplicates: { noun: "duplicates", types: ["ping", "udp"], read: (flow) => flow.duplicates, show: String },
  transmissions: {
    noun: "transmissions a packet",
    types: ["multicast"],
    read: (flow) => flow.transmissionsPerPacket,
    show: (count) => String(Number(count.toFixed(3))),
  },
} satisfies Record<string, Measure>;

export type MeasureName = keyof typeof MEASURES;
export type Limits = Partial<Record<MeasureName, Range>>;

/** One value bounds the side on which things get worse. Two are a range. */
function limit(value: z.ZodType<number>, bound: keyof Range): z.ZodOptional<z.ZodType<Range>> {
  const range = z
    .tuple([value, value])
    .refine(([min, max]) => min <= max, "a range has its lower end first")
    .transform(([min, max]): Range => ({ min, max }));
  const single = value.transform((one): Range => ({ min: 0, max: Infinity, [bound]: one }));
  return z
    .union([range, single])
    .refine(({ min, max }) => min > 0 || max < Infinity, "every flow meets this; for none at all, write [0, 0]")
    .optional();
}

export const limitsShape = {
  delivery: limit(probability, "min"),
  latency: limit(span, "max"),
  maxLatency: limit(span, "max"),
  outage: limit(span, "max"),
  throughput: limit(bitrate, "min"),
  duplicates: limit(z.int().min(0), "max"),
  transmissions: limit(z.number().min(0), "max"),
};

function showRange({ show }: Measure, { min, max }: Range): string {
  if (max === Infinity) return `at least ${show(min)}`;
  return min === 0 ? `at most ${show(max)}` : `${show(min)} to ${show(max)}`;
}

function entriesOf(limits: Limits): [Measure, Range][] {
  return Object.entries(limits).map(([name, range]) => [MEASURES[name as MeasureName], range]);
}

function describeLimits(limits: Limits): string {
  return entriesOf(limits)
    .map(([measure, range]) => `${measure.noun} ${showRange(measure, range)}`)
    .join(", ");
}

/** Whether the limits ask for little or nothing to arrive, so that a silent flow is no surprise. */
export function expectsSilence({ delivery, throughput, outage }: Limits): boolean {
  return delivery?.min === 0 || throughput?.min === 0 || (outage?.min ?? 0) > 0;
}

/** One line for each limit that was not met. */
export function breaches(limits: Limits, figures: FlowFigures): string[] {
  return entriesOf(limits).flatMap(([measure, range]) => {
    const value = measure.read(figures);
    if (value === undefined) return `${measure.noun} is unknown, as nothing was delivered`;
    if (value >= range.min && value <= range.max) return [];
    return `${measure.noun} was ${measure.show(value)}, and should be ${showRange(measure, range)}`;
  });
}

export function describeFigures(figures: FlowFigures): string {
  const { sent, delivered, duplicates, reordered, sendErrors, deliveredBytes } = figures;
  const counts = Object.entries({ "refused by the sender": sendErrors, duplicated: duplicates, reordered });
  const measures = [MEASURES.latency, MEASURES.outage, MEASURES.throughput].flatMap(({ noun, read, show }) => {
    const value = read(figures);
    return value === undefined ? [] : `${noun} ${show(value)}`;
  });
  return [
    sent === undefined ? `${deliveredBytes} bytes delivered` : `${delivered} of ${sent} delivered`,
    ...counts.flatMap(([what, count]) => (count ? `${count} ${what}` : [])),
    ...measures,
  ].join(", ");
}

// What can be expected of a multicast flow beyond what can of any other.

export interface GroupDemands {
  /** The receivers that the limits hold for. Without a list, all. */
  receivers?: string[];
  /** The nodes that put the flow's packets on the air, the sender too: these and no others. */
  transmitters?: string[];
}

const listed = (names: readonly string[]): string => names.toSorted().join(", ") || "no node";

export function describeDemands(limits: Limits, transmitters: readonly string[] | undefined): string {
  return [describeLimits(limits), transmitters && `transmitted by ${listed(transmitters)}`].filter(Boolean).join(", ");
}

/** Each receiver must meet the limits by itself. */
export function groupBreaches(limits: Limits, demands: GroupDemands, figures: FlowFigures): string[] {
  const { receivers, transmitters } = figures.group!;
  const { transmissions, ...each } = limits;
  const wrong = (demands.receivers ?? Object.keys(receivers)).flatMap((node) =>
    breaches(each, receivers[node]!).map((breach) => `at ${node}, ${breach}`),
  );
  if (transmissions) wrong.push(...breaches({ transmissions }, figures));
  const seen = listed(Object.keys(transmitters));
  const wanted = demands.transmitters && listed([...new Set(demands.transmitters)]);
  if (wanted !== undefined && seen !== wanted) wrong.push(`it was transmitted by ${seen}, and should be by ${wanted}`);
  return wrong;
}

export function describeGroupFigures(figures: FlowFigures): string {
  const { receivers, transmitters } = figures.group!;
  const count = Object.keys(receivers).length;
  const perPacket = Number(figures.transmissionsPerPacket!.toFixed(2));
  const reach = count === 1 ? "" : `to all ${count} receivers, `;
  return `${reach}${describeFigures(figures)}; ${perPacket} transmissions a packet, by ${listed(Object.keys(transmitters))}`;
}
