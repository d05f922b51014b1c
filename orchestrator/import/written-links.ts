// Links as a scenario writes them: as briefly as their settings allow.
import { formatDuration } from "../../daemon/input/values.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { MAXIMUM_METRIC, MINIMUM_METRIC } from "../../daemon/wire/link-metric.js";
import { endKey, type SettledLink } from "./merge-links.js";
import type { End, Notes, Quality } from "./reading/survey.js";

export type WrittenSettings = Record<string, string | number>;

const NEUTRAL: WrittenSettings = { loss: "0%", delay: "0ms", jitter: "0ms", rate: "unlimited", duplicate: "0%" };
const [SLOWEST_RATE, FASTEST_RATE, LONGEST_DELAY] = [1e3, 1e10, 60_000];

export const percent = (share: number): string => `${Number((100 * share).toFixed(2))}%`;

function formatRate(rate: number): string {
  const power = Math.min(3, Math.floor(Math.log10(rate) / 3));
  return `${Number((rate / 1000 ** power).toFixed(6))}${["", "k", "M", "G"][power]}bit`;
}

/** `notes` hears of each value that the lab cannot carry as it is. */
export function settingsOf(quality: Quality, notes?: Notes): WrittenSettings {
  const limited = (name: string, value: number, min: number, max: number): number => {
    const allowed = Math.min(max, Math.max(min, value));
    if (allowed !== value)
      notes?.count("assumed", `the nearest ${name} that the lab can carry`, `${allowed} for ${value}`);
    return allowed;
  };
  const delay = limited("delay", quality.delay ?? 0, 0, LONGEST_DELAY);
  const { rate, cost } = quality;
  const settings: WrittenSettings = {
    loss: percent(limited("loss", 1 - (quality.delivery ?? 1), 0, 1)),
    delay: formatDuration(delay),
    jitter: formatDuration(limited("jitter", quality.jitter ?? 0, 0, delay)),
    rate: rate ? formatRate(limited("rate", rate, SLOWEST_RATE, FASTEST_RATE)) : "unlimited",
    duplicate: percent(limited("duplication", quality.duplicate ?? 0, 0, 1)),
  };
  if (cost !== undefined) settings.cost = Math.round(cost);
  if (cost !== undefined && !(Number.isInteger(cost) && cost >= MINIMUM_METRIC && cost <= MAXIMUM_METRIC)) {
    settings.cost = Math.min(MAXIMUM_METRIC, Math.max(MINIMUM_METRIC, Math.round(cost)));
    notes?.count("assumed", "the nearest whole cost that a link can have", `${settings.cost} for ${cost}`);
  }
  return settings;
}

/** What differs from `defaults`. */
export function differences(settings: WrittenSettings, defaults: WrittenSettings = NEUTRAL): WrittenSettings {
  return Object.fromEntries(Object.entries(settings).filter(([key, value]) => defaults[key] !== value));
}

interface Context {
  endText: (end: End) => string;
  defaults: WrittenSettings | undefined;
  notes: Notes;
  /** What a link has beside its measured quality. */
  extras: (link: SettledLink) => WrittenSettings;
}

export function writeLinks(links: SettledLink[], { endText, defaults, notes, extras }: Context): unknown[] {
  const groups = new Map<object, SettledLink[]>();
  for (const link of links) entryOf(groups, link.medium ?? link, () => []).push(link);
  return [...groups.values()].flatMap((group) => {
    const written = group.map((link) => {
      const { from, to, forward, backward } = link;
      const writtenFor = (quality: Quality): WrittenSettings => ({
        ...differences(settingsOf(quality, notes), defaults),
        ...extras(link),
      });
      const there = writtenFor(forward);
      const back = backward === forward ? there : backward && writtenFor(backward);
      return { ends: [endText(from), endText(to)], there, back };
    });
    const ends = new Map(group.flatMap(({ from, to }) => [from, to]).map((end) => [endKey(end), end]));
    const settings = written[0]!.there;
    const uniform = written.every(({ there, back }) => same(there, settings) && same(back, settings));
    if (ends.size > 2 && uniform && group.length === (ends.size * (ends.size - 1)) / 2)
      return [{ segment: [...ends.values()].map(endText), ...settings }];
    return written.flatMap(({ ends: [a, b], there, back }) =>
      same(there, back)
        ? [entry(`${a} -- ${b}`, there)]
        : [entry(`${a} -> ${b}`, there), ...(back ? [entry(`${b} -> ${a}`, back)] : [])],
    );
  });
}

export function same(a: object | undefined, b: object | undefined): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}

function entry(link: string, settings: WrittenSettings): unknown {
  return Object.keys(settings).length > 0 ? { link, ...settings } : link;
}
