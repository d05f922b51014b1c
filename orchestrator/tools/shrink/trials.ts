// Runs smaller drafts, and keeps the last that failed as the scenario did.
import { createHash } from "node:crypto";
import { InputError } from "../../../daemon/input/errors.js";
import type { Problem } from "../../../daemon/input/problems.js";
import type { Path } from "../../../daemon/input/schema-paths.js";
import { Source } from "../../../daemon/input/source.js";
import { resolvePlan, type RunPlan } from "../../engine/load-plan.js";
import type { StepFault } from "../../model/faults.js";
import { hasFailed, type RunResult, type StepResult, verdictsOf } from "../../model/result.js";
import type { ResolveOptions } from "../../scenario/resolve.js";
import { type RunOptions, runPlan } from "../run.js";
import { type Draft, scenarioOf, without } from "./draft.js";

/** A scenario that was seen to fail. */
export interface FailingRun {
  draft: Draft;
  plan: RunPlan;
  result: RunResult;
  fault: StepFault | undefined;
}

export interface TrialOptions extends Pick<RunOptions, "runtime" | "image" | "machines" | "olsrd2" | "signal"> {
  retries: number;
  onRun(): void;
  onSmaller(failing: FailingRun): void;
}

export class Trials {
  private readonly tried = new Set<string>();
  private readonly names: ReadonlySet<string>;

  constructor(
    public best: FailingRun,
    private readonly symptom: Symptom,
    private readonly options: TrialOptions,
  ) {
    this.names = new Set(best.plan.nodes.keys());
  }

  /** Whether it failed alike, and so is now the best. */
  async attempt(candidate: Draft): Promise<boolean> {
    const { retries, runtime, olsrd2, signal } = this.options;
    signal?.throwIfAborted();
    const normalized = normalize(candidate, { olsrd2 });
    if (!normalized || !this.isNew(normalized.draft)) return false;
    if (await this.run(normalized)) return true;
    for (let retry = 1; retry <= retries; retry++) {
      // In the simulator, only another seed can end differently.
      const seed = normalized.plan.seed + (runtime === "sim" ? retry : 0);
      const again = normalize({ ...normalized.draft, settings: { ...normalized.draft.settings, seed } }, { olsrd2 });
      if (again && (await this.run(again))) return true;
    }
    return false;
  }

  private isNew(draft: Draft): boolean {
    const digest = createHash("sha256")
      .update(JSON.stringify(scenarioOf(draft)))
      .digest("base64");
    return this.tried.size < this.tried.add(digest).size;
  }

  private async run({ draft, plan }: Pick<FailingRun, "draft" | "plan">): Promise<boolean> {
    const { runtime, image, machines, signal } = this.options;
    this.options.onRun();
    const result = await runPlan(plan, { runtime, image, machines, signal }).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
    });
    // On a machine that could not keep time, a healthy network fails too.
    if (!result || result.overloaded || result.inconclusive) return false;
    const seen = symptomsOf(result, this.names).find((symptom) => isLike(this.symptom, symptom));
    if (!seen) return false;
    this.best = { draft, plan, result, fault: seen.fault };
    this.options.onSmaller(this.best);
    return true;
  }
}

// What makes two failures the same. Nearly any scenario can be cut down to one that fails for some other reason.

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

function isLike(wanted: Symptom, seen: Symptom): boolean {
  return (
    seen.what === wanted.what &&
    seen.fault?.kind === wanted.fault?.kind &&
    (!seen.fault?.unfounded || wanted.fault?.unfounded === true) &&
    (seen.warm || !wanted.warm || NEVER_FROM_COLD.includes(wanted.fault?.kind ?? ""))
  );
}

// Removing one thing can leave another without meaning, such as a cut of a link that has gone. The scenario's own
// reader finds these, so nothing here needs to know the kinds of step.

class BlamingSource extends Source {
  blamed: Path = [];

  override error(problems: Problem[]): InputError {
    this.blamed = problems[0]?.path ?? [];
    return super.error(problems);
  }
}

/** Where in the draft the thing to blame stands, if a scenario can do without it. */
function dispensable(draft: Draft, [section, entry, key, index]: Path): Path | undefined {
  if ((section === "steps" || section === "timeline") && typeof entry === "number")
    return entry < draft[section].length ? [section, entry] : undefined;
  if (section !== "nodes" || key !== "routes" || index === undefined) return undefined;
  return ["nodes", draft.nodes.findIndex(({ name }) => name === entry), "settings", key, index];
}

/** Drops steps and static routes until the draft is a valid scenario. Gives nothing if that is not enough. */
function normalize(given: Draft, options: ResolveOptions): { draft: Draft; plan: RunPlan } | undefined {
  for (let draft = given; ;) {
    const source = new BlamingSource("scenario", scenarioOf(draft));
    try {
      return { draft, plan: resolvePlan(source, options) };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const path = dispensable(draft, source.blamed);
      if (!path) return undefined;
      draft = without(draft, [path]);
    }
  }
}
