import jStat from "jstat";
import { type Figure, rounded } from "./figures.js";

export const CONFIDENCE = 0.95;

/** With Student's confidence interval of the mean, if there are two values or more. */
export interface Estimate {
  n: number;
  mean: number;
  low?: number;
  high?: number;
}

/** No figure is negative, and no share is over 100%. */
export function estimateOf(values: readonly number[], { isShare }: Pick<Figure, "isShare">): Estimate {
  const mean = jStat.mean(values);
  const estimate = { n: values.length, mean: rounded(mean) };
  if (values.length < 2) return estimate;
  const [low, high] = jStat.tci(mean, 1 - CONFIDENCE, values);
  return { ...estimate, low: rounded(Math.max(0, low)), high: rounded(isShare ? Math.min(100, high) : high) };
}

function chanceOfMore(difference: number, variance: number, degreesOfFreedom: number): number {
  if (variance <= (1e-9 * difference) ** 2) return difference > 0 ? 0 : 1;
  return jStat.studentt.cdf(-difference / Math.sqrt(variance), degreesOfFreedom);
}

const varianceOfMean = (values: readonly number[]): number => jStat.variance(values, true) / values.length;

/**
 * The one-sided p-value for the first being larger. Both are by seed. Welch's test is the stronger where the noise is
 * the machine's, and the paired one where it is the seed's, so the smaller counts, doubled for having tried two.
 */
export function chanceOfNoise(larger: ReadonlyMap<number, number>, smaller: ReadonlyMap<number, number>): number {
  const [a, b] = [[...larger.values()], [...smaller.values()]];
  const [ofA, ofB] = [varianceOfMean(a), varianceOfMean(b)];
  const freedom = (ofA + ofB) ** 2 / (ofA ** 2 / (a.length - 1) + ofB ** 2 / (b.length - 1));
  const welch = chanceOfMore(jStat.mean(a) - jStat.mean(b), ofA + ofB, freedom);
  const paired = [...larger].flatMap(([seed, value]) => (smaller.has(seed) ? value - smaller.get(seed)! : []));
  if (paired.length < 3) return welch;
  return Math.min(1, 2 * Math.min(welch, chanceOfMore(jStat.mean(paired), varianceOfMean(paired), paired.length - 1)));
}
