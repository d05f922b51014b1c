// From a routing metric back to what the link does to frames.
import type { CostUnit } from "./options.js";
import { DEAD, type Quality, type Survey } from "./survey.js";

/** olsrd's fixed-point 1. */
const ETX_SCALE = 1024;

/** No network's best link has such an ETX. It is not the scale itself, since olsrd may count a cable as 0.1. */
const MIN_SCALED_ETX = 100;

/** What olsrd reports for a link that does not work both ways, since JSON has no infinity. */
export const BROKEN_ETX = 4096;

/** RFC 7779's cost of a lossless link of unknown speed, and the same as it is rounded on the wire. */
const CLEAN_DAT = 2 ** 21;
const CLEAN_DAT_ON_THE_WIRE = 2_105_088;

/** ETX is 1 / (forward × backward), and does not say how the loss is divided. */
export function deliveryOfEtx(etx: number): number {
  return etx >= BROKEN_ETX ? 0 : Math.min(1, 1 / Math.sqrt(etx));
}

/** `metric` is what the file calls it. `costs` are all that it has, which tell the scale. */
export function costReader(metric: string, costs: number[], survey: Survey): (cost: number) => Quality {
  const { notes, options } = survey;
  const min = costs.reduce((a, b) => (b > 0 ? Math.min(a, b) : a), Infinity);
  const unit = options.costUnit ?? guessUnit(metric, min);
  const convert = (remark: string, qualityOf: (cost: number) => Quality) => (cost: number) => {
    if (cost === Infinity) return DEAD;
    notes.remark("assumed", remark);
    return qualityOf(cost);
  };
  if (unit === "etx" || unit === "etx1024") {
    const scale = unit === "etx" ? 1 : ETX_SCALE;
    const remark = `costs are ETX${scale === 1 ? "" : " × 1024"}, with the same loss in both directions`;
    return convert(remark, (cost) => ({ delivery: deliveryOfEtx(cost / scale) }));
  }
  if (unit === "dat") {
    // olsrd2 inflates every cost in a link's first minute, which the RFC's scale would read as heavy loss.
    const clean = options.costUnit ? CLEAN_DAT_ON_THE_WIRE : Math.max(min, CLEAN_DAT_ON_THE_WIRE);
    const remark = `costs are DAT at one speed, and ${clean} is a lossless link`;
    return convert(remark, (cost) => ({ delivery: Math.min(1, clean / cost) }));
  }
  if (unit === "cost") return convert("costs are fixed link costs, and say nothing of loss", (cost) => ({ cost }));
  return convert("links lose nothing, since the unit of their costs is unknown (see --cost-unit)", () => ({}));
}

function guessUnit(metric: string, min: number): CostUnit {
  if (/etx/.test(metric)) return min >= MIN_SCALED_ETX && min !== BROKEN_ETX ? "etx1024" : "etx";
  // A lower cost means that speeds are known to the routers, and then loss cannot be told from slowness.
  if (/(^|[^a-z])dat([^a-z]|$)/.test(metric)) return min >= CLEAN_DAT ? "dat" : "cost";
  return metric === "fixed" ? "cost" : "none";
}
