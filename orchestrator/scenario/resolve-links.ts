// From the generator and the list of links to one entry for each direction, still by name.
import type { Path } from "../../daemon/input/schema-paths.js";
import type { Source } from "../../daemon/input/source.js";
import { contradictionIn, type LinkSettings, PERFECT_LINK } from "../model/link-settings.js";
import { randomStream } from "../model/random.js";
import { LIMITS } from "./limits.js";
import type { LinkChange, WrittenScenario } from "./schema.js";
import { DEFAULT_INTERFACE, type WrittenDirection, type WrittenEndpoint } from "./notation.js";

export interface NamedLink extends WrittenDirection {
  settings: LinkSettings;
  /** The last entry that spoke of it. */
  path: Path;
  /** Of a hub, or point to point: it carries no multicast. */
  toPeer?: true;
}

export const generatedName = (number: number): string => `n${number}`;

export function defaultLinkSettings({ defaults }: WrittenScenario): LinkSettings {
  return { ...PERFECT_LINK, ...defaults.link };
}

/** One at a time, so that a segment that is far too large is refused quickly. */
export function* directionsIn(entry: WrittenScenario["links"][number]): Iterable<WrittenDirection> {
  const { link, segment = [], pointToPoint = [], hub, peers } = entry;
  yield* link?.directions ?? [];
  for (const from of segment) for (const to of segment) if (from !== to) yield { from, to };
  const [center, ...spokes] = hub ? [hub, ...peers!] : pointToPoint;
  for (const spoke of spokes)
    yield* [
      { from: center!, to: spoke },
      { from: spoke, to: center! },
    ];
}

/** A later entry overrides the settings that it names, and leaves the others. */
export function resolveLinks(source: Source, scenario: WrittenScenario): NamedLink[] {
  const defaults = defaultLinkSettings(scenario);
  const links = new Map<string, NamedLink>();
  const keyOf = ({ node, interfaceName = DEFAULT_INTERFACE }: WrittenEndpoint): string => `${node}:${interfaceName}`;
  const toPeers = new Set<string>();
  let entries = 0;
  const add = ({ from, to }: WrittenDirection, change: LinkChange | undefined, path: Path): void => {
    const key = `${keyOf(from)} ${keyOf(to)}`;
    const earlier = links.get(key)?.settings ?? defaults;
    links.set(key, { from, to, settings: change ? { ...earlier, ...change } : earlier, path });
    if (links.size > LIMITS.directions || ++entries > 4 * LIMITS.directions) {
      source.fail(path, `more than the limit of ${LIMITS.directions / 2} links`);
    }
  };

  for (const pair of scenario.generate?.pairs(randomStream(scenario.seed, "generate")) ?? []) {
    const [a, b] = pair.map((number) => ({ node: generatedName(number), interfaceName: undefined }));
    add({ from: a!, to: b! }, undefined, ["generate"]);
    add({ from: b!, to: a! }, undefined, ["generate"]);
  }
  for (const [index, entry] of scenario.links.entries()) {
    const { link, segment, pointToPoint, hub, peers, ...change } = entry;
    const path = ["links", index];
    const ends = segment ?? pointToPoint ?? (hub ? [hub, ...peers!] : []);
    if (new Set(ends.map(({ node }) => node)).size < ends.length)
      source.fail(path, `a ${segment ? "segment" : "tunnel"} names each node once`);
    for (const direction of directionsIn(entry)) {
      add(direction, change, path);
      if (!link && !segment) toPeers.add(`${keyOf(direction.from)} ${keyOf(direction.to)}`);
    }
  }

  const tunnelled = new Set([...toPeers].map((key) => keyOf(links.get(key)!.from)));
  for (const [key, link] of links) {
    const mixed = [link.from, link.to].map(keyOf).find((end) => tunnelled.has(end));
    if (toPeers.has(key)) link.toPeer = true;
    else if (mixed) source.fail(link.path, `${mixed} has peers, so its other links need an interface of their own`);
  }

  for (const { settings, path } of [{ settings: defaults, path: ["defaults", "link"] }, ...links.values()]) {
    const contradiction = contradictionIn(settings);
    if (contradiction) source.fail(path, contradiction);
  }
  return [...links.values()];
}
