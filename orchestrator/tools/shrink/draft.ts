// A scenario in the form that is easy to cut down: every node and every direction of a link by itself, and nothing
// left that depends on what else there is.
import { isRecord } from "../../../daemon/input/records.js";
import { Source } from "../../../daemon/input/source.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Settings } from "../../routers/driver.js";
import { chooseRouters } from "../../scenario/choose-routers.js";
import { DEFAULT_INTERFACE, type WrittenEndpoint } from "../../scenario/notation.js";
import type { Plan } from "../../scenario/plan.js";
import { describedNodes } from "../../scenario/recipe.js";
import { resolveLinks } from "../../scenario/resolve-links.js";
import { scenarioSchema, type WrittenScenario } from "../../scenario/schema.js";

export interface DraftNode {
  name: string;
  settings: Settings;
}

export interface DraftLink {
  from: WrittenEndpoint;
  to: WrittenEndpoint;
  settings: Settings;
}

export const STEP_LISTS = ["steps", "timeline", "invariants"] as const;

/** Settings and steps are as they were written. */
export interface Draft extends Record<(typeof STEP_LISTS)[number], unknown[]> {
  /** The other keys of the scenario. */
  settings: Settings;
  nodes: DraftNode[];
  links: DraftLink[];
}

export function endpointText({ node, interfaceName = DEFAULT_INTERFACE }: WrittenEndpoint): string {
  return interfaceName === DEFAULT_INTERFACE ? node : `${node}:${interfaceName}`;
}

const keyOf = (from: WrittenEndpoint, to: WrittenEndpoint): string => `${endpointText(from)} ${endpointText(to)}`;

export function draftOf(plan: Plan): Draft {
  const { scenario, options } = plan.recipe;
  const source = new Source(plan.name, scenario);
  const parsed = source.parse(scenarioSchema);
  const { description, generate, mix, nodes, links, steps, timeline, invariants, ...settings } = scenario;
  const routers = chooseRouters(source, parsed, plan, options);
  const replacesAll = options.router !== undefined && options.mix === undefined;
  const usual = replacesAll && typeof parsed.defaults.router === "string" ? options.router : parsed.defaults.router;
  if (usual !== parsed.defaults.router) settings.defaults = { ...(settings.defaults as Settings), router: usual };
  if (settings.backend === "auto") delete settings.backend;
  const described = new Map(describedNodes(scenario));
  return {
    settings,
    nodes: [...plan.nodes.values()].map((node) => {
      const { router: _, ...own } = described.get(node.name) ?? {};
      const router = routers.get(node.name);
      const unusual = router !== usual && node.gateway === undefined;
      return { name: node.name, settings: { ...(unusual && { router }), ...pinned(own, node) } };
    }),
    links: directionsOf(source, parsed, (links ?? []) as unknown[]),
    steps: steps as unknown[],
    timeline: (timeline ?? []) as unknown[],
    invariants: (invariants ?? []) as unknown[],
  };
}

/** The lab hands out addresses by a node's number, so without this, removing one node would readdress the rest. */
function pinned({ addresses: shared, mac: _, interfaces, ...others }: Settings, node: PlannedNode): Settings {
  const pins = node.interfaces.map(({ name, addresses, mac }): [string, Settings] => {
    const written = isRecord(interfaces) && Object.hasOwn(interfaces, name) ? (interfaces[name] as Settings) : {};
    // To an empty list the lab would add addresses of its own.
    const bare = written?.addresses === "none" || (shared === "none" && addresses.length === 0);
    return [name, { ...written, addresses: bare ? "none" : addresses, mac }];
  });
  const plain = !interfaces && pins.length === 1 && pins[0]![0] === DEFAULT_INTERFACE;
  return {
    ...others,
    ...(shared === "none" && { addresses: shared }),
    ...(plain ? pins[0]![1] : { interfaces: Object.fromEntries(pins) }),
  };
}

function directionsOf(source: Source, parsed: WrittenScenario, entries: unknown[]): DraftLink[] {
  const written = new Map<string, Settings>();
  for (const [index, entry] of entries.entries()) {
    if (!isRecord(entry)) continue;
    const { link: _, segment: __, ...change } = entry;
    const { link, segment = [] } = parsed.links[index]!;
    for (const { from, to } of link?.directions ?? segment.flatMap((from) => segment.map((to) => ({ from, to }))))
      written.set(keyOf(from, to), { ...written.get(keyOf(from, to)), ...change });
  }
  return resolveLinks(source, parsed).map(({ from, to }) => ({
    from,
    to,
    settings: written.get(keyOf(from, to)) ?? {},
  }));
}

/** As a person would write it. */
export function scenarioOf({ settings, nodes, links, ...lists }: Draft): Settings {
  const linked = new Set(links.flatMap(({ from, to }) => [from.node, to.node]));
  const described = nodes.filter((node) => Object.keys(node.settings).length > 0 || !linked.has(node.name));
  const parts = {
    nodes: Object.fromEntries(described.map((node) => [node.name, node.settings])),
    links: linkEntries(links),
    ...lists,
  };
  const filled = Object.entries(parts).filter(([, part]) => Object.keys(part).length > 0);
  return { ...settings, ...Object.fromEntries(filled) };
}

/** Two directions that are alike share an entry. */
function linkEntries(links: readonly DraftLink[]): unknown[] {
  const left = new Map(links.map((link) => [keyOf(link.from, link.to), link]));
  const entries: unknown[] = [];
  for (const { from, to, settings } of left.values()) {
    const back = keyOf(to, from);
    const alike = JSON.stringify(left.get(back)?.settings) === JSON.stringify(settings);
    if (alike) left.delete(back);
    const link = `${endpointText(from)} ${alike ? "--" : "->"} ${endpointText(to)}`;
    entries.push(Object.keys(settings).length > 0 ? { link, ...settings } : link);
  }
  return entries;
}
