// What makes two failures the same. Nearly any scenario can be cut down to one that fails for some other reason.
import type { StepFault } from "../../model/faults.js";
import { hasFailed, type RunResult, type StepResult, verdictsOf } from "../../model/result.js";

export interface Symptom {
  /** What failed, without names and figures. */
  what: string;
  fault: StepFault | undefined;
  /** An earlier step had given the routers time to start. */
  warm: boolean;
}

/** Routers that have only just started show the other kinds as well. */
const NEVER_FROM_COLD = ["loop", "dead-link", "one-way-link", "stale-route", "delivered"];

function gist(text: string, names: ReadonlySet<string>): string {
  const words = text.split("\n")[0]!.split(/[\s,"()]+/);
  const telling = words.filter((word) => /^[\p{L}-]+:?$/u.test(word) && !names.has(word.replace(":", "")));
  return [...new Set(telling)].join(" ");
}

export function givesTime({ title }: StepResult): boolean {
  return /^(expect|wait) /.test(title);
}

/** Nothing, if the run failed by itself, as when a daemon died. */
function culpritOf(result: RunResult): StepResult | undefined {
  return verdictsOf(result).find((step) => hasFailed(step) && !step.cutShort && result.failure?.endsWith(step.message));
}

/** One for each fault of the step that failed, the gravest first. `names` are those of the nodes. */
export function symptomsOf(result: RunResult, names: ReadonlySet<string>): Symptom[] {
  if (result.failure === undefined) return [];
  const culprit = culpritOf(result);
  if (!culprit) return [{ what: gist(result.failure, names), fault: undefined, warm: false }];
  const warm = result.steps.some((step) => step.passed && givesTime(step));
  const title = gist(culprit.title, names);
  if (culprit.faults?.length) return culprit.faults.map((fault) => ({ what: title, fault, warm }));
  return [{ what: `${title}: ${gist(culprit.message, names)}`, fault: undefined, warm }];
}

export function isLike(wanted: Symptom, seen: Symptom): boolean {
  return (
    seen.what === wanted.what &&
    seen.fault?.kind === wanted.fault?.kind &&
    (!seen.fault?.unfounded || wanted.fault?.unfounded === true) &&
    (seen.warm || !wanted.warm || NEVER_FROM_COLD.includes(wanted.fault?.kind ?? ""))
  );
}
