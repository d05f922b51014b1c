// The settings of each node's daemon, from the defaults, the node and a step.
import { InputError } from "../../daemon/input/errors.js";
import { inProperCase } from "../../daemon/input/letter-case.js";
import type { Problem } from "../../daemon/input/problems.js";
import { valueAt } from "../../daemon/input/records.js";
import { keysAt, type Path } from "../../daemon/input/schema-paths.js";
import type { Source } from "../../daemon/input/source.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { configSchema } from "../../daemon/router/config-schema.js";
import { isLargeLab } from "../machine/priority.js";
import { randomStream } from "../model/random.js";
import type { Link, PlannedNode, Topology } from "../model/topology.js";
import type { Mix, PreparedRouter, RouterOptions, RouterSetup, Settings } from "../routers/driver.js";
import { mergeSettings } from "../routers/settings.js";
import {
  DAEMON_SECTIONS,
  isBuiltIn,
  prepareRouter,
  type RouterChoice,
  type RouterDefinitions,
} from "../routers/registry.js";
import { normalizeConfigCase } from "./config-case.js";
import { writtenNode } from "./resolve-nodes.js";
import { routerNamed } from "./router-definitions.js";
import { daemonsOf, type WrittenScenario } from "./schema.js";

/** What a step lays over a node's settings, and where that step stands. */
export interface Amendment extends Partial<Pick<RouterSetup, "config" | "networks">> {
  /** Another daemon than the scenario's. */
  router?: string;
  source: Source;
  path: Path;
}

export type RouterResolver = (node: PlannedNode, amendment?: Amendment) => PreparedRouter | undefined;

export function routerResolver(
  source: Source,
  scenario: WrittenScenario,
  topology: Topology,
  options: RouterOptions,
  definitions: RouterDefinitions,
): RouterResolver {
  const { links } = topology;
  const choices = chooseRouters(source, scenario, topology, options);
  const multihomed = [...topology.nodes.values()].some(
    ({ interfaces, families }) => interfaces.flatMap(({ addresses }) => addresses).length > families.length,
  );
  const heard = new Map<string, Link[]>();
  for (const link of links) entryOf(heard, link.to.node, () => []).push(link);
  const costed = links.some(({ settings }) => settings.cost !== undefined);

  return (node, amendment) => {
    const written = writtenNode(scenario, node.name);
    const choice = amendment?.router ?? choices.get(node.name)!;
    if (amendment?.config) normalizeConfigCase(amendment.config, choice);
    const { defaults } = scenario;
    const inherits = typeof choice === typeof defaults.router;
    const seen = (config: Settings, writtenFor: RouterChoice): Settings =>
      configSeenBy(choice, config, writtenFor, definitions);
    const layers = [
      ...(inherits ? [{ source, path: ["defaults"], config: seen(defaults.config, defaults.router) }] : []),
      { source, path: ["nodes", node.name], config: seen(written.config, written.router ?? defaults.router) },
      ...(amendment ? [{ ...amendment, config: amendment.config ?? {} }] : []),
    ];
    /** Blames the last layer that has the setting, or else the one that has most of its path. */
    const error = (problems: Problem[]): Error => {
      const blamed = problems.map((found) => {
        const problem = withOwnersHint(found, definitions);
        if (problem.path[0] === "networks" && !layers.some(({ config }) => "networks" in config)) {
          const layer = amendment?.networks ? amendment : { source, path: ["nodes", node.name] };
          return { source: layer.source, problem: { ...problem, path: [...layer.path, ...problem.path] } };
        }
        const depth = ({ config }: (typeof layers)[number]): number =>
          problem.path.filter((_, end) => valueAt(config, problem.path.slice(0, end + 1)) !== undefined).length;
        const layer = layers.reduce((best, next) => (depth(next) >= depth(best) ? next : best));
        return { source: layer.source, problem: { ...problem, path: [...layer.path, "config", ...problem.path] } };
      });
      const first = blamed[0]!.source;
      return first.error(blamed.filter(({ source }) => source === first).map(({ problem }) => problem));
    };
    const setup = {
      node,
      config: layers.map(({ config }) => config).reduce(mergeSettings),
      networks: amendment?.networks ?? written.networks,
      costedLinks: costed ? (heard.get(node.name) ?? []) : undefined,
      multihomed,
      largeLab: isLargeLab(topology.nodes.size),
      options,
      error,
    };
    return prepareRouter(choice, setup, definitions);
  };
}

function withOwnersHint(problem: Problem, definitions: RouterDefinitions): Problem {
  const [name] = definitions.keys();
  if (name === undefined || problem.path.length > 1 || !problem.message.startsWith("unknown key")) return problem;
  return { ...problem, message: `${problem.message}; a setting of your own daemon goes under "${name}:"` };
}

/** A user's daemon sees all of a config. The lab's own are spared the keys that can only be meant for such a daemon. */
function configSeenBy(
  choice: RouterChoice,
  config: Settings,
  writtenFor: RouterChoice,
  definitions: RouterDefinitions,
): Settings {
  if (!isBuiltIn(choice) || definitions.size === 0) return config;
  const shared = [...keysAt(configSchema, []), ...DAEMON_SECTIONS];
  const isOthers = (key: string): boolean =>
    !shared.includes(inProperCase(key, shared) ?? key) && (definitions.has(key) || !isBuiltIn(writtenFor));
  return Object.fromEntries(Object.entries(config).filter(([key]) => !isOthers(key)));
}

// Which daemon each node runs: what the scenario says, unless a mix or the command line says otherwise.

export function chooseRouters(
  source: Source,
  scenario: WrittenScenario,
  topology: Topology,
  options: RouterOptions,
): Map<string, RouterChoice> {
  const choices = new Map<string, RouterChoice>();
  for (const name of topology.nodes.keys()) {
    const { router, gateway } = writtenNode(scenario, name);
    if (gateway && (router ?? "none") !== "none")
      source.fail(["nodes", name, "router"], 'a node with a "gateway" is a plain host, and runs no router');
    choices.set(name, router ?? (gateway ? "none" : scenario.defaults.router));
  }
  const given = options.router !== undefined || options.mix !== undefined;
  const router = routerNamed(options.router ?? "olsrd2", daemonsOf(scenario), (message) => {
    throw new InputError(`${source.name}: ${message}`);
  });
  const mix = given ? { router, share: options.mix ?? 1 } : scenario.mix;
  if (!mix) return choices;
  const daemons = [...choices].flatMap(([name, choice]) => (choice === "none" ? [] : [name]));
  // The scenario's own mix is a default, which a node may override.
  const open = given ? daemons : daemons.filter((name) => writtenNode(scenario, name).router === undefined);
  for (const name of shareOf(open, mix.share, topology, scenario.seed)) choices.set(name, mix.router);
  return choices;
}

function shareOf(names: string[], share: Mix, { links }: Topology, seed: number): string[] {
  if (share !== "alternate") {
    const drawn = names
      .map((name) => ({ name, lot: randomStream(seed, `mix ${name}`)() }))
      .sort((a, b) => a.lot - b.lot);
    return drawn.slice(0, Math.round(share * names.length)).map(({ name }) => name);
  }
  // By hops from a first node, so that a grid of any width is a checkerboard.
  const neighbors = new Map<string, string[]>();
  for (const { from, to } of links) entryOf(neighbors, from.node, () => []).push(to.node);
  const odd = new Map<string, boolean>();
  let islands = 0;
  for (const first of names) {
    if (odd.has(first)) continue;
    odd.set(first, islands++ % 2 === 1);
    const queue = [first];
    for (const name of queue) {
      for (const next of neighbors.get(name) ?? []) {
        if (odd.has(next)) continue;
        odd.set(next, !odd.get(name));
        queue.push(next);
      }
    }
  }
  return names.filter((name) => odd.get(name));
}
