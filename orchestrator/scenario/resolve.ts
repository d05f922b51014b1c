// Files in, one plan out. Everything that can be wrong with a scenario is found here, before anything is built.
import { basename } from "node:path";
import { Source } from "../../daemon/input/source.js";
import { invariantSchema } from "../oracle/invariants.js";
import type { RouterOptions, Settings } from "../routers/driver.js";
import { parseStep, parseTimedStep } from "../steps/registry.js";
import type { StepScope } from "../steps/step.js";
import { FlowNames } from "../traffic/flow-names.js";
import { mendConfigCases } from "./config-case.js";
import type { ImportSummary } from "./import/summary.js";
import { type LoadedScenario, loadScenario } from "./load.js";
import { resolveMobility } from "./mobility.js";
import { DEFAULT_INTERFACE, type WrittenEndpoint } from "./notation.js";
import type { Plan } from "./plan.js";
import { randomStream } from "./random.js";
import { resolvedScenario } from "./recipe.js";
import { References } from "./references.js";
import { resolveLinks, usualLinkSettings } from "./resolve-links.js";
import { resolveNodes, writtenNode } from "./resolve-nodes.js";
import { routerResolver } from "./resolve-routers.js";
import { type BackendChoice, scenarioSchema, type WrittenScenario } from "./schema.js";
import { addStaticRoutes } from "./static-routes.js";
import type { PlannedInterface, Topology } from "./topology.js";

/** What the command line may put in place of the file's own. */
export interface ResolveOptions extends RouterOptions {
  seed?: number;
  backend?: BackendChoice;
}

export interface LoadOptions extends ResolveOptions {
  /** Is told what was merged, assumed or dropped, if the file is another tool's. */
  onImport?: (summary: ImportSummary) => void;
}

/** From a file's path, or from what such a file would hold. */
export async function loadPlan(scenario: string | object, options: LoadOptions = {}): Promise<Plan> {
  return planOf(await loadScenario(scenario, options.onImport), options);
}

/** What a result recorded stands in for the options that are not given. */
export function planOf({ source, file, recorded = {} }: LoadedScenario, options: ResolveOptions = {}): Plan {
  const { runtime, image } = recorded;
  const { router, mix } = options.router === undefined && options.mix === undefined ? recorded : options;
  const olsrd2 = options.olsrd2 ?? (process.env.MANETLAB_OLSRD2 || recorded.olsrd2);
  const plan = resolvePlan(source, { ...options, router, mix, olsrd2 });
  return { ...plan, recipe: { ...plan.recipe, file, options: { ...plan.recipe.options, runtime, image } } };
}

export function resolvePlan(source: Source, options: ResolveOptions = {}): Plan {
  const written = source.parse(scenarioSchema);
  const scenario = { ...written, seed: options.seed ?? written.seed, backend: options.backend ?? written.backend };
  mendConfigCases(scenario);
  const topology = resolveTopology(source, scenario);
  const nodes = [...topology.nodes.values()];
  const mobility = resolveMobility(
    source,
    scenario,
    nodes.map((node) => [node, writtenNode(scenario, node.name)]),
  );
  const usualLink = usualLinkSettings(scenario);
  const references = new References(topology, usualLink, new Set(mobility?.radios.map((radio) => radio.interface)));
  addStaticRoutes(source, scenario, references);

  const routerOf = routerResolver(source, scenario, topology, options);
  const routers = new Map(
    nodes.flatMap((node) => [routerOf(node)].flatMap((router) => (router ? [[node.name, router] as const] : []))),
  );
  const scope: StepScope = { references, routers, routerOf, flows: new FlowNames() };
  const launches = new Map<string, number>();
  const timeline = [];
  for (const { name } of nodes) {
    const { start } = writtenNode(scenario, name);
    if (start === undefined) {
      if (routers.has(name))
        launches.set(name, scenario.spread && scenario.spread * randomStream(scenario.seed, `start ${name}`)());
    } else {
      const step = parseStep(scope, source, { start: name }, ["nodes", name]);
      if (start !== "manual") timeline.push({ at: start, step });
    }
  }
  timeline.push(...scenario.timeline.map((entry, index) => parseTimedStep(scope, source, entry, ["timeline", index])));
  const implied = [...(timeline.length > 0 ? [{ wait: "timeline" }] : []), { expect: "converged" }];
  const writtenSteps = scenario.steps.length > 0 ? scenario.steps : implied;
  const steps = writtenSteps.map((entry, index) => parseStep(scope, source, entry, ["steps", index]));
  scope.flows.checkPostponed();
  const name = scenario.name ?? nameAfter(source.name);
  const { backend, router, mix } = options;
  const olsrd2 = [...routers.values()].some(({ kind }) => kind === "olsrd2") ? options.olsrd2 : undefined;

  return {
    ...topology,
    name,
    seed: scenario.seed,
    backend: scenario.backend,
    routers,
    launches,
    usualLink,
    mobility,
    oracle: scenario.oracle,
    steps,
    timeline,
    invariants: scenario.invariants.map((entry, index) => source.parse(invariantSchema, entry, ["invariants", index])),
    recipe: {
      file: undefined,
      scenario: resolvedScenario(source.value as Settings, scenario, name, writtenSteps),
      options: { backend, router, mix, olsrd2 },
    },
    parseStep: (entry, origin = "step") => parseStep(scope, new Source(origin, entry), entry, []),
  };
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
