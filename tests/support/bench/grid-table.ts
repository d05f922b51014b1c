// The grid benchmark's figures as a table, with the ratio of each daemon's to those of one of them.
import { formatColumns } from "#daemon/management/table.js";
import { median } from "../statistics.js";
import { formatFigure } from "./measures.js";

export const LABELS = {
  launch: "launch to all routes, s",
  launchCpu: "  CPU of all daemons, s",
  labCpu: "  CPU of the lab, s",
  repair: "repair after a silent cut, s",
  missed: "missed, %",
  bytes: "control traffic, B/s",
  cpu: "CPU, ms/min",
  memory: "private memory, MB",
  linkLosses: "false link losses, /min",
  churn: "route changes, /min",
  reachable: "pairs reachable, %",
};

function cell(samples) {
  const middle = formatFigure(median(samples));
  const range = [Math.min(...samples), Math.max(...samples)].map(formatFigure).join("-");
  return samples.length > 1 ? `${middle} (${range})` : middle;
}

/** `results` has, for each daemon, records of figures. Several of one figure give their median and range. */
export function formatComparison(results, reference) {
  const daemons = [...results.keys()];
  const compared = daemons.includes(reference) ? daemons.filter((daemon) => daemon !== reference) : [];
  const rows = Object.entries(LABELS).flatMap(([key, label]) => {
    const samplesOf = (daemon) => results.get(daemon).flatMap((record) => record[key] ?? []);
    if (samplesOf(daemons[0]).length === 0) return [];
    const ratios = compared.map((daemon) => median(samplesOf(daemon)) / median(samplesOf(reference)));
    const shown = ratios.map((ratio) => (Number.isFinite(ratio) ? formatFigure(ratio) : "-"));
    return [[label, ...daemons.map((daemon) => cell(samplesOf(daemon))), ...shown]];
  });
  return formatColumns([["", ...daemons, ...compared.map((daemon) => `${daemon}/${reference}`)], ...rows]);
}
