import { formatDuration } from "../input/values.js";
import type { Millis } from "../wire/time-value.js";
import type { Section } from "./sections.js";
import { seconds } from "./values.js";

/** olsrd2's defaults. Its intervals are manetd's too. */
const USUAL = { hello: { interval: 2000, validity: 20_000 }, tc: { interval: 5000, validity: 300_000 } };

export function optionalDuration(time: Millis | undefined): string | undefined {
  return time === undefined ? undefined : formatDuration(time);
}

/**
 * At the usual interval, manetd's validity grows when it must, and is the better default. At another it would be a
 * fixed three intervals, and lose links that olsrd2 kept.
 */
export function convertTimers(section: Section, message: "hello" | "tc"): { interval: Millis; written: object } {
  const usual = USUAL[message];
  const interval = section.get(`${message}_interval`, seconds) ?? usual.interval;
  const changed = interval !== usual.interval;
  const validity = section.get(`${message}_validity`, seconds) ?? (changed ? usual.validity : undefined);
  if (validity === undefined)
    section.file.noteDefault(
      `${message}_validity`,
      `olsrd2's fixed ${formatDuration(usual.validity)} gives way to manetd's default, which adapts to the network`,
    );
  else if (validity < interval)
    section.file.refuse(
      section.peek(`${message}_interval`).at(-1) ?? section.placeOf(`${message}_validity`),
      `messages would be valid for ${formatDuration(validity)}, and sent only every ${formatDuration(interval)}`,
    );
  const written = {
    [`${message}Interval`]: changed ? formatDuration(interval) : undefined,
    [`${message}HoldTime`]: optionalDuration(validity),
  };
  return { interval, written };
}
