// The part of jStat that is used. The package brings no types.
declare module "jstat" {
  const jStat: {
    mean(values: readonly number[]): number;
    variance(values: readonly number[], ofSample: true): number;
    tci(mean: number, alpha: number, values: readonly number[]): [low: number, high: number];
    studentt: { cdf(t: number, degreesOfFreedom: number): number };
  };
  export default jStat;
}
