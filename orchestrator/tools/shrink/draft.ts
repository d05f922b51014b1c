// A scenario in the form that is easy to cut down: every node and every direction of a link by itself, and nothing
// left that depends on what else there is.
import { isRecord } from "../../../daemon/input/records.js";
import type { Path } from "../../../daemon/input/schema-paths.js";
import { Source } from "../../../daemon/input/source.js";
import { duration } from "../../../daemon/input/values.js";
import { type Family, familyOf, parsePrefix } from "../../../daemon/wire/address.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Settings } from "../../routers/driver.js";
import { DEFAULT_INTERFACE, type WrittenEndpoint } from "../../scenario/notation.js";
import { describedNodes, type Plan } from "../../scenario/plan.js";
import { directionsIn, resolveLinks } from "../../scenario/resolve-links.js";
import { chooseRouters } from "../../scenario/resolve-routers.js";
import { readScenario, type WrittenScenario } from "../../scenario/schema.js";

export interface DraftNode {
  name: string;
  settings: Settings;
}

export interface DraftLink {
  from: WrittenEndpoint;
  to: WrittenEndpoint;
  toPeer?: true;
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
  const parsed = readScenario(source);
  const { description, generate, mix, nodes, links, steps, timeline, invariants, ...settings } = scenario;
  const routers = chooseRouters(source, parsed, plan, options);
  const replacesAll = options.router !== undefined && options.mix === undefined;
  const defaultRouter =
    replacesAll && typeof parsed.defaults.router === "string" ? options.router : parsed.defaults.router;
  if (defaultRouter !== parsed.defaults.router)
    settings.defaults = { ...(settings.defaults as Settings), router: defaultRouter };
  if (settings.backend === "auto") delete settings.backend;
  const described = new Map(describedNodes(scenario));
  return {
    settings,
    nodes: [...plan.nodes.values()].map((node) => {
      const { router: _, ...own } = described.get(node.name) ?? {};
      const router = routers.get(node.name);
      const unusual = router !== defaultRouter && node.gateway === undefined;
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
    const { link, segment, pointToPoint, hub, peers, ...change } = entry;
    for (const { from, to } of directionsIn(parsed.links[index]!))
      written.set(keyOf(from, to), { ...written.get(keyOf(from, to)), ...change });
  }
  return resolveLinks(source, parsed).map(({ from, to, toPeer }) => ({
    from,
    to,
    ...(toPeer && { toPeer }),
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
  const tunnels = new Map(
    links.flatMap(({ from, to, toPeer }) => {
      const ends = [from, to].map(endpointText).sort();
      return toPeer ? [[ends.join(" "), { pointToPoint: ends }]] : [];
    }),
  );
  const entries: unknown[] = [...tunnels.values()];
  for (const { from, to, toPeer, settings } of left.values()) {
    const back = keyOf(to, from);
    const alike = JSON.stringify(left.get(back)?.settings) === JSON.stringify(settings);
    if (alike) left.delete(back);
    const link = `${endpointText(from)} ${alike ? "--" : "->"} ${endpointText(to)}`;
    if (Object.keys(settings).length > 0) entries.push({ link, ...settings });
    else if (!toPeer) entries.push(link);
  }
  return entries;
}

// Ways to take settings out of a draft: those of the scenario, of its nodes and of its links.

const FIXED = ["version", "name", "seed", "families", "backend", "routers"];

/** A part of one of these means nothing by itself. */
const INDIVISIBLE = ["router", "position", "area", "speed", "to"];

const PINS = ["addresses", "mac", "interfaces"];

/**
 * The daemon that is being tested stays. So do its timers: the steps' time limits were chosen for them, and with slower
 * ones a healthy network would fail too.
 */
function isProtected(path: Path, value: unknown): boolean {
  if (path.join(".") === "settings.defaults.router") return true;
  if (typeof value === "string") return path.includes("config") && duration.safeParse(value).success;
  return isRecord(value) && Object.entries(value).some(([key, inner]) => isProtected([...path, key], inner));
}

function below(path: Path, value: unknown, depth: number): Path[] {
  if (depth === 0) return isProtected(path, value) ? [] : [path];
  if (typeof value !== "object" || value === null || INDIVISIBLE.includes(String(path.at(-1)))) return [];
  return Object.entries(value).flatMap(([key, inner]) => below([...path, key], inner, depth - 1));
}

/** Those that are nested `depth` deep, from 1. Addresses are among them only if `unpin` says so. */
export function settingsAt({ settings, nodes, links }: Draft, depth: number, unpin: boolean): Path[] {
  const own = (path: Path, holder: object, spared: string[]): Path[] =>
    Object.entries(holder).flatMap(([key, value]) =>
      spared.includes(key) ? [] : below([...path, key], value, depth - 1),
    );
  return [
    ...own(["settings"], settings, FIXED),
    ...links.flatMap((link, index) => own(["links", index, "settings"], link.settings, [])),
    ...nodes.flatMap((node, index) => own(["nodes", index, "settings"], node.settings, unpin ? [] : PINS)),
  ];
}

/** A copy that lacks what stands at each of the paths. */
export function without<T>(value: T, paths: readonly Path[]): T {
  if (paths.length === 0 || typeof value !== "object" || value === null) return value;
  const left = Object.entries(value).flatMap(([key, inner]): [string, unknown][] => {
    const within = paths.filter(([first]) => String(first) === key).map((path) => path.slice(1));
    return within.some((path) => path.length === 0) ? [] : [[key, without(inner, within)]];
  });
  return (Array.isArray(value) ? left.map(([, inner]) => inner) : Object.fromEntries(left)) as T;
}

export function onlyFamily(draft: Draft, family: Family): Draft {
  const isForeign = (item: unknown): boolean => {
    const text = isRecord(item) ? (item.prefix ?? item.to) : item;
    const prefix = typeof text === "string" ? parsePrefix(text) : undefined;
    return prefix !== undefined && familyOf(prefix) !== family;
  };
  const sift = <T>(value: T): T => {
    if (Array.isArray(value)) return value.filter((item) => !isForeign(item)) as T;
    if (!isRecord(value)) return value;
    const entries = Object.entries(value).filter(([key]) => key !== "families");
    return Object.fromEntries(entries.map(([key, inner]) => [key, key === "router" ? inner : sift(inner)])) as T;
  };
  return {
    ...draft,
    settings: { ...draft.settings, families: [family] },
    nodes: draft.nodes.map(({ name, settings }) => ({ name, settings: sift(settings) })),
  };
}
