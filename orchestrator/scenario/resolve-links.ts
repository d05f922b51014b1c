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
}

export const generatedName = (number: number): string => `n${number}`;

export function defaultLinkSettings({ defaults }: WrittenScenario): LinkSettings {
  return { ...PERFECT_LINK, ...defaults.link };
}

/** A later entry overrides the settings that it names, and leaves the others. */
export function resolveLinks(source: Source, scenario: WrittenScenario): NamedLink[] {
  const defaults = defaultLinkSettings(scenario);
  const links = new Map<string, NamedLink>();
  const keyOf = ({ node, interfaceName = DEFAULT_INTERFACE }: WrittenEndpoint): string => `${node}:${interfaceName}`;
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
  for (const [index, { link, segment = [], ...change }] of scenario.links.entries()) {
    const path = ["links", index];
    if (new Set(segment.map(({ node }) => node)).size < segment.length)
      source.fail(path, "a segment names each node once");
    for (const direction of link?.directions ?? []) add(direction, change, path);
    for (const from of segment) for (const to of segment) if (from !== to) add({ from, to }, change, path);
  }

  for (const { settings, path } of [{ settings: defaults, path: ["defaults", "link"] }, ...links.values()]) {
    const contradiction = contradictionIn(settings);
    if (contradiction) source.fail(path, contradiction);
  }
  return [...links.values()];
}
