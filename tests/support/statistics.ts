// Bounds for figures that chance has a part in.

/** Chance alone goes past this many standard deviations about once in two million times. */
const SIGMAS = 5;

export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.round(share * (values.length - 1))];
}

/** Of the values, or of one key of each. */
export const median = (values, key) => quantile(key === undefined ? values : values.map((value) => value[key]), 0.5);

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** A check is a figure and the range that it must be in. */
export const between = (name, value, least, most) => ({ name, value, least, most });
export const exactly = (name, value, wanted) => between(name, value, wanted, wanted);
export const near = (name, value, wanted, margin) => between(name, value, wanted - margin, wanted + margin);
export const holds = ({ value, least, most }) => value >= least && value <= most;

/** `spread` is how many times the variance exceeds that of independent trials. */
export function share(name, hits, trials, chance, spread = 1) {
  return near(name, hits / trials, chance, SIGMAS * Math.sqrt((spread * chance * (1 - chance)) / trials));
}

/** The mean and the burst length of a loss that takes every frame of a burst. `lost` has an entry for each frame. */
export function burstChecks(lost, average, burst) {
  const bursts = (lost.map(Number).join("").match(/1+/g) ?? []).map((run) => run.length);
  const memory = 1 - 1 / burst / (1 - average);
  return [
    share("loss", lost.filter(Boolean).length, lost.length, average, (1 + memory) / (1 - memory)),
    near("burst length", mean(bursts), burst, SIGMAS * burst * Math.sqrt((burst - 1) / (lost.length * average))),
  ];
}

export function assertAll(t, checks) {
  const shown = (figure) => Number(figure?.toPrecision(5));
  for (const check of checks)
    t.ok(holds(check), `${check.name} is ${shown(check.value)}, in ${shown(check.least)}..${shown(check.most)}`);
}
