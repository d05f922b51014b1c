// A scenario, resolved: the one model that the rest of the lab works from. The engine adds the steps.
import type { Millis } from "../../daemon/wire/time-value.js";
import type { BackendChoice, LinkSettings } from "../model/link-settings.js";
import { randomStream } from "../model/random.js";
import type { RecordedOptions } from "../model/result.js";
import type { Direction, Topology } from "../model/topology.js";
import type { Invariant } from "../oracle/invariant-watch.js";
import type { OracleSettings } from "../oracle/observation.js";
import type { PreparedRouter, Settings } from "../routers/driver.js";
import { type Mobility, radioLinks } from "./mobility.js";
import { generatedName } from "./resolve-links.js";
import type { WrittenScenario } from "./schema.js";

export interface Plan extends Topology {
  name: string;
  seed: number;
  backend: BackendChoice;
  /** By node. A node that runs no daemon has none. */
  routers: ReadonlyMap<string, PreparedRouter>;
  /** By node: the daemons that steps put in the place of those. It grows as steps are read. */
  replacements: Map<string, PreparedRouter[]>;
  /** The links that steps name beside the scenario's own. It too grows as steps are read. */
  addedLinks: readonly Direction[];
  /** Commands for every node, after a failure. */
  onFailure: string[][];
  /** When each router starts that is part of the network from the first. One that joins later is not here. */
  launches: ReadonlyMap<string, Millis>;
  defaultLink: LinkSettings;
  mobility: Mobility | undefined;
  oracle: OracleSettings;
  invariants: Invariant[];
  recipe: Recipe;
}

/** Every daemon that a node may come to run, its first one first. */
export function routersOn(
  { routers, replacements }: Pick<Plan, "routers" | "replacements">,
  name: string,
): PreparedRouter[] {
  return routers.has(name) ? [routers.get(name)!, ...(replacements.get(name) ?? [])] : [];
}

export function everyRouter(plan: Plan): PreparedRouter[] {
  return [...plan.routers.keys()].flatMap((name) => routersOn(plan, name));
}

/** The pairs of nodes that are joined in at least one direction at the start. */
export function countLinks({ links, mobility }: Plan): number {
  const all = [...links, ...(mobility ? radioLinks(mobility, 0) : [])];
  return new Set(all.map(({ from, to }) => [from.node, to.node].sort().join(" "))).size;
}

// What it takes to make a plan again: the scenario with nothing left to a generator, and the options that changed it.

export interface Recipe {
  /** As the user named it. A scenario that was given as an object has none. */
  file: string | undefined;
  scenario: Settings;
  options: RecordedOptions;
  /** Those that made the scenario of the file. */
  overrides: { variant?: string; set?: readonly string[] };
}

/** JavaScript lists such keys first, wherever they were written. */
const INDEX_LIKE = /^(0|[1-9]\d*)$/;

/** A scenario's `nodes` may be a list of names, or a map whose entries may be empty. */
export function describedNodes({ nodes }: Settings): [string, Settings][] {
  if (Array.isArray(nodes)) return nodes.map((name) => [String(name), {}]);
  return Object.entries((nodes ?? {}) as Record<string, Settings | null>).map(([name, own]) => [name, own ?? {}]);
}

/** `value` is what the file holds, and `scenario` the same once parsed. Nodes and links keep their order. */
export function resolvedScenario(value: Settings, scenario: WrittenScenario, name: string, steps: unknown[]): Settings {
  const { version, seed, families, backend, generate: generator } = scenario;
  const settled = { version, name, seed, families, backend };
  const whole: Settings = { ...settled, ...value, ...settled, steps };
  const described = describedNodes(value);
  // Listed beside the generated nodes, such a node would come first and renumber them.
  if (!generator || described.some(([node]) => INDEX_LIKE.test(node))) return whole;
  const generated = Array.from({ length: generator.nodes }, (_, index) => [generatedName(index + 1), {}] as const);
  const pairs = [...generator.pairs(randomStream(seed, "generate"))];
  const { generate, ...rest } = whole;
  return {
    ...rest,
    nodes: Object.fromEntries([...generated, ...described]),
    links: [...pairs.map((pair) => pair.map(generatedName).join(" -- ")), ...((value.links ?? []) as unknown[])],
  };
}
