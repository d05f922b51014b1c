import type { Millis } from "../../../daemon/wire/time-value.js";

export function clock(time: Millis): string {
  return `${(Math.max(0, time) / 1000).toFixed(3)} s`;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function percent(share: number): string {
  return `${Number((100 * share).toFixed(1))}%`;
}
