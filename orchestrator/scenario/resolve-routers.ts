// The settings of each node's daemon, from the defaults, the node and a step.
import type { Path } from "../../daemon/input/schema-paths.js";
import type { Problem } from "../../daemon/input/problems.js";
import { valueAt } from "../../daemon/input/records.js";
import type { Source } from "../../daemon/input/source.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { isLargeLab } from "../machine/priority.js";
import type { Link, PlannedNode, Topology } from "../model/topology.js";
import type { PreparedRouter, RouterOptions, RouterSetup } from "../routers/driver.js";
import { mergeSettings } from "../routers/merge-settings.js";
import { prepareRouter } from "../routers/registry.js";
import { chooseRouters } from "./choose-routers.js";
import { normalizeConfigCase } from "./config-case.js";
import { writtenNode } from "./resolve-nodes.js";
import type { WrittenScenario } from "./schema.js";

/** What a step lays over a node's settings, and where that step stands. */
export interface Amendment extends Partial<Pick<RouterSetup, "config" | "networks">> {
  source: Source;
  path: Path;
}

export type RouterResolver = (node: PlannedNode, amendment?: Amendment) => PreparedRouter | undefined;

export function routerResolver(
  source: Source,
  scenario: WrittenScenario,
  topology: Topology,
  options: RouterOptions,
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
    const choice = choices.get(node.name)!;
    if (amendment?.config) normalizeConfigCase(amendment.config, choice);
    // The daemons that the lab knows share one form of config. A command's is its own.
    const inherits = typeof choice === typeof scenario.defaults.router;
    const layers = [
      ...(inherits ? [{ source, path: ["defaults"], config: scenario.defaults.config }] : []),
      { source, path: ["nodes", node.name], config: written.config },
      ...(amendment ? [{ ...amendment, config: amendment.config ?? {} }] : []),
    ];
    /** Blames the last layer that has the setting, or else the one that has most of its path. */
    const error = (problems: Problem[]): Error => {
      const blamed = problems.map((problem) => {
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
    return prepareRouter(choice, {
      node,
      config: layers.map(({ config }) => config).reduce(mergeSettings),
      networks: amendment?.networks ?? written.networks,
      costedLinks: costed ? (heard.get(node.name) ?? []) : undefined,
      multihomed,
      largeLab: isLargeLab(topology.nodes.size),
      options,
      error,
    });
  };
}
