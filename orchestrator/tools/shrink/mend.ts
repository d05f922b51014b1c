// Removing one thing can leave another without meaning, such as a cut of a link that has gone. The scenario's own
// reader finds these, so nothing here needs to know the kinds of step.
import { InputError } from "../../../daemon/input/errors.js";
import type { Path } from "../../../daemon/input/schema-paths.js";
import type { Problem } from "../../../daemon/input/problems.js";
import { Source } from "../../../daemon/input/source.js";
import { resolvePlan, type RunPlan } from "../../engine/load-plan.js";
import type { ResolveOptions } from "../../scenario/resolve.js";
import { type Draft, scenarioOf } from "./draft.js";
import { without } from "./settings.js";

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
export function mend(given: Draft, options: ResolveOptions): { draft: Draft; plan: RunPlan } | undefined {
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
