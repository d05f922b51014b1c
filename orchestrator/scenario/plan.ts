// A scenario, resolved: the one model that the rest of the lab works from. The engine adds the steps.
import type { Millis } from "../../daemon/wire/time-value.js";
import type { BackendChoice, LinkSettings } from "../model/link-settings.js";
import type { Topology } from "../model/topology.js";
import type { Invariant } from "../oracle/invariant-watch.js";
import type { OracleSettings } from "../oracle/observation.js";
import type { PreparedRouter } from "../routers/driver.js";
import { type Mobility, radioLinks } from "./mobility.js";
import type { Recipe } from "./recipe.js";

export interface Plan extends Topology {
  name: string;
  seed: number;
  backend: BackendChoice;
  /** By node. A node that runs no daemon has none. */
  routers: ReadonlyMap<string, PreparedRouter>;
  /** When each router starts that is part of the network from the first. One that joins later is not here. */
  launches: ReadonlyMap<string, Millis>;
  defaultLink: LinkSettings;
  mobility: Mobility | undefined;
  oracle: OracleSettings;
  invariants: Invariant[];
  recipe: Recipe;
}

/** The pairs of nodes that are joined in at least one direction at the start. */
export function countLinks({ links, mobility }: Plan): number {
  const all = [...links, ...(mobility ? radioLinks(mobility, 0) : [])];
  return new Set(all.map(({ from, to }) => [from.node, to.node].sort().join(" "))).size;
}
