import { createHash } from "node:crypto";

/** From 0 up to, but not including, 1. */
export type Random = () => number;

/**
 * The sfc32 generator. Each purpose has a stream of its own, so that adding a node or a step to a scenario does not
 * change what chance gives the others. Stored seeds depend on this never changing.
 */
export function randomStream(seed: number, purpose: string): Random {
  const digest = createHash("sha256").update(`${seed} ${purpose}`).digest();
  let [a, b, c, counter] = [0, 4, 8, 12].map((offset) => digest.readInt32LE(offset)) as [
    number,
    number,
    number,
    number,
  ];
  return () => {
    const output = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + output) | 0;
    return (output >>> 0) / 2 ** 32;
  };
}

export function pick<T>(random: Random, items: readonly T[]): T | undefined {
  return items[Math.floor(random() * items.length)];
}

/** With a mean of 0 and a standard deviation of 1. */
export function gaussian(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}
