// A scenario, resolved: the one model that the rest of the lab works from.
import type { Millis } from "../../daemon/wire/time-value.js";
import type { Invariant } from "../oracle/invariants.js";
import type { OracleSettings } from "../oracle/observation.js";
import type { LinkSettings } from "../medium/link-settings.js";
import type { PreparedRouter } from "../routers/driver.js";
import type { Step } from "../steps/step.js";
import { type Mobility, radioLinks } from "./mobility.js";
import type { Recipe } from "./recipe.js";
import type { BackendChoice } from "./schema.js";
import type { Topology } from "./topology.js";

export interface TimedStep {
  at: Millis;
  step: Step;
}

export interface Plan extends Topology {
  name: string;
  seed: number;
  backend: BackendChoice;
  /** By node. A node that runs no daemon has none. */
  routers: ReadonlyMap<string, PreparedRouter>;
  /** When each router starts that is part of the network from the first. One that joins later is not here. */
  launches: ReadonlyMap<string, Millis>;
  usualLink: LinkSettings;
  mobility: Mobility | undefined;
  oracle: OracleSettings;
  steps: Step[];
  timeline: TimedStep[];
  invariants: Invariant[];
  recipe: Recipe;
  /** Reads one more step, as the file's own were read. `origin` names it in errors. */
  parseStep(written: unknown, origin?: string): Step;
}

/** The pairs of nodes that are joined in at least one direction at the start. */
export function countLinks({ links, mobility }: Plan): number {
  const all = [...links, ...(mobility ? radioLinks(mobility, 0) : [])];
  return new Set(all.map(({ from, to }) => [from.node, to.node].sort().join(" "))).size;
}
