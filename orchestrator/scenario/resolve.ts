// From what a file holds to a plan. The steps are left as they were written, for the engine to read.
import { basename } from "node:path";
import { Source } from "../../daemon/input/source.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { BackendChoice } from "../model/link-settings.js";
import { randomStream } from "../model/random.js";
import type { PlannedInterface, Topology } from "../model/topology.js";
import type { RouterOptions, Settings } from "../routers/driver.js";
import { assignWifi } from "./channels.js";
import { normalizeConfigCases, resolveConfigFiles } from "./config-case.js";
import { daemonsOf, invariantSchema, readScenario, type WrittenScenario } from "./schema.js";
import { resolveMobility } from "./mobility.js";
import { DEFAULT_INTERFACE, type WrittenEndpoint } from "./notation.js";
import type { Overrides } from "./overrides.js";
import { type Plan, resolvedScenario } from "./plan.js";
import { References } from "./references.js";
import { defaultLinkSettings, resolveLinks } from "./resolve-links.js";
import { resolveNodes, writtenNode } from "./resolve-nodes.js";
import { type RouterResolver, routerResolver } from "./resolve-routers.js";
import { readDefinitions } from "./router-definitions.js";
import { addStaticRoutes } from "./static-routes.js";

/** What the command line may put in place of the file's own. */
export interface ResolveOptions extends RouterOptions, Overrides {
  seed?: number;
  backend?: BackendChoice;
}

export interface ResolvedScenario {
  plan: Plan;
  references: References;
  routerOf: RouterResolver;
  /** The names that a step may give. */
  daemons: string[];
  /** Of the nodes that have a `start`. */
  starts: { name: string; at: Millis | "manual" }[];
  timeline: unknown[];
  steps: unknown[];
}

export function resolveScenario(source: Source, options: ResolveOptions = {}): ResolvedScenario {
  resolveConfigFiles(source);
  const written = readScenario(source);
  const scenario = { ...written, seed: options.seed ?? written.seed, backend: options.backend ?? written.backend };
  normalizeConfigCases(scenario);
  const topology = resolveTopology(source, scenario);
  assignWifi(source, scenario, topology);
  const nodes = [...topology.nodes.values()];
  const mobility = resolveMobility(
    source,
    scenario,
    nodes.map((node) => [node, writtenNode(scenario, node.name)]),
  );
  const defaultLink = defaultLinkSettings(scenario);
  const references = new References(
    topology,
    defaultLink,
    new Set(mobility?.channels.flat().map((radio) => radio.interface)),
  );
  addStaticRoutes(source, scenario, references);

  const { definitions, portable } = readDefinitions(source, scenario.routers);
  const routerOf = routerResolver(source, scenario, topology, options, definitions);
  const routers = new Map(
    nodes.flatMap((node) => [routerOf(node)].flatMap((router) => (router ? [[node.name, router] as const] : []))),
  );
  const launches = new Map<string, number>();
  const starts: ResolvedScenario["starts"] = [];
  for (const { name } of nodes) {
    const { start } = writtenNode(scenario, name);
    if (start !== undefined) starts.push({ name, at: start });
    else if (routers.has(name))
      launches.set(name, scenario.spread && scenario.spread * randomStream(scenario.seed, `start ${name}`)());
  }
  const timed = scenario.timeline.length > 0 || starts.some(({ at }) => at !== "manual");
  const implied = [...(timed ? [{ wait: "timeline" }] : []), { expect: "converged" }];
  const steps = scenario.steps.length > 0 ? scenario.steps : implied;
  const name = scenario.name ?? nameAfter(source.name);
  const { backend, router, mix, variant, set } = options;
  const { variants, ...own } = source.value as Settings;
  const value = { ...own, ...(definitions.size > 0 && { routers: portable }) };

  const plan: Plan = {
    ...topology,
    name,
    seed: scenario.seed,
    backend: scenario.backend,
    routers,
    replacements: new Map(),
    addedLinks: references.added,
    onFailure: scenario.onFailure,
    launches,
    defaultLink,
    mobility,
    oracle: scenario.oracle,
    invariants: scenario.invariants.map((entry, index) => source.parse(invariantSchema, entry, ["invariants", index])),
    recipe: {
      file: undefined,
      scenario: resolvedScenario(value, scenario, name, steps),
      options: { backend, router, mix },
      overrides: { variant, set },
    },
  };
  return { plan, references, routerOf, daemons: daemonsOf(scenario), starts, timeline: scenario.timeline, steps };
}

/** One that a scenario could also have written, so that the resolved scenario can be read again. */
function nameAfter(file: string): string {
  const stem = basename(file).replace(/\.(ya?ml|json)$/i, "");
  return stem.replace(/\p{Cc}/gu, " ").slice(0, 200) || "scenario";
}

function resolveTopology(source: Source, scenario: WrittenScenario): Topology {
  const named = resolveLinks(source, scenario);
  const nodes = resolveNodes(source, scenario, named);
  const at = ({ node, interfaceName = DEFAULT_INTERFACE }: WrittenEndpoint): PlannedInterface =>
    nodes.get(node)!.interfaces.find(({ name }) => name === interfaceName)!;
  return { nodes, links: named.map(({ from, to, settings }) => ({ from: at(from), to: at(to), settings })) };
}
