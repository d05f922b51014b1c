// RFC 5497: times in one octet, optionally varying with the distance from the originator.

import { octet } from "./bytes.js";

export type Millis = number;

/** The constant C of RFC 6130 §15.6. */
export const TIME_GRANULARITY: Millis = 1000 / 1024;

export function decodeTime(code: number): Millis {
  return (1 + (code & 7) / 8) * 2 ** (code >> 3) * TIME_GRANULARITY;
}

export const MAXIMUM_TIME: Millis = decodeTime(255);

/** The code of the smallest representable time that is not less than `time` (§5). */
export function encodeTime(time: Millis): number {
  if (!(time <= MAXIMUM_TIME)) throw new RangeError(`${time} ms is longer than an RFC 5497 time can be`);
  const units = Math.max(1, time / TIME_GRANULARITY);
  const exponent = Math.floor(Math.log2(units));
  return 8 * exponent + Math.ceil(8 * (units / 2 ** exponent - 1));
}

/** As a receiver reads it. */
export function roundedUp(time: Millis): Millis {
  return decodeTime(encodeTime(time));
}

export interface TimeByDistance {
  /** In order of increasing distance. */
  nearer?: { withinHops: number; time: Millis }[];
  time: Millis;
}

export function encodeTimeData({ nearer = [], time }: TimeByDistance): Uint8Array {
  if (nearer.length === 0) return octet(encodeTime(time));
  const distances = nearer.map((step) => step.withinHops);
  if (!areValidDistances(distances)) {
    throw new RangeError(`hop counts must increase and stay below 255, unlike ${distances.join(", ")}`);
  }
  return Uint8Array.from([...nearer.flatMap((step) => [encodeTime(step.time), step.withinHops]), encodeTime(time)]);
}

/** The time that applies `hops` away from the originator, or undefined if the data breaks the rules of §6. */
export function decodeTimeData(data: Uint8Array, hops: number): Millis | undefined {
  if (data.length === 1) return decodeTime(data[0]!);
  const distances = [...data].filter((_, index) => index % 2 === 1);
  if (data.length % 2 === 0 || !areValidDistances(distances)) return undefined;
  const step = distances.findIndex((distance) => hops <= distance);
  return decodeTime(data[2 * (step < 0 ? distances.length : step)]!);
}

function areValidDistances(distances: number[]): boolean {
  return distances.every((hops, index) => Number.isInteger(hops) && hops > (distances[index - 1] ?? -1) && hops < 255);
}
