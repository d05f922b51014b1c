// One link for each pair of interfaces, from dumps of several times.
import { InputError } from "../../daemon/input/errors.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import {
  deliveryOf,
  describeLink,
  type Directions,
  linkKey,
  mergeLinks,
  type SettledLink,
  type SettledNetwork,
  SIDES,
} from "./merge-links.js";
import type { Network, Quality, Survey, SurveyedLink } from "./reading/survey.js";

/** With --timeline a link has its `history`, and with --worst its worst values. */
export function mergeOverTime(network: Network, dumps: number, { notes, options }: Survey): SettledNetwork {
  const { nodes } = network;
  if (options.timeline && [...nodes.values()].some(({ shared, track }) => shared ?? track))
    throw new InputError("--timeline takes dumps of links, and these files have switches, channels or movement");
  const byDump = Array.from({ length: dumps }, (): SurveyedLink[] => []);
  for (const link of network.links) byDump[link.dump!]!.push(link);

  const merged = new Map<string, { link: SettledLink; history: Directions[] }>();
  for (const [dump, records] of byDump.entries()) {
    for (const link of mergeLinks({ nodes, links: records }, options.bothWays ?? false, notes).links) {
      const known = entryOf(merged, linkKey(link), () => ({ link, history: byDump.map(() => ({})) }));
      if (known.link !== link) notes.count("merged", "records of a link at other times", undefined, { links: -1 });
      const { forward, backward } = link;
      const sameWay = link.from.node === known.link.from.node;
      known.history[dump] = sameWay ? { forward, backward } : { forward: backward, backward: forward };
    }
  }
  const links = [...merged.values()].flatMap(({ link, history }): SettledLink[] => {
    const working = history.filter(({ forward, backward }) => forward ?? backward);
    if (working.length < dumps) {
      const what = options.timeline ? "come or go" : "are down in some dumps, at their worst in the others";
      notes.count("kept", `links that ${what}`, describeLink(link, network));
    }
    if (options.timeline) return [{ ...link, backward: history.find(({ backward }) => backward)?.backward, history }];
    const [forward, backward] = SIDES.map((side) => working.map((state) => state[side]).reduce(worse));
    if (forward) return [{ ...link, forward, backward }];
    if (backward) return [{ ...link, from: link.to, to: link.from, forward: backward, backward: undefined }];
    notes.count("dropped", "dead links", describeLink(link, network), { links: -1 });
    return [];
  });
  return { nodes, links };
}

function worse(one: Quality | undefined, other: Quality | undefined): Quality | undefined {
  if (!one || !other) return undefined;
  const extreme = (pick: (...values: number[]) => number, key: keyof Quality): number | undefined => {
    const values = [one[key], other[key]].filter((value) => value !== undefined);
    return values.length > 0 ? pick(...values) : undefined;
  };
  return {
    delivery: Math.min(deliveryOf(one), deliveryOf(other)),
    rate: extreme(Math.min, "rate"),
    delay: extreme(Math.max, "delay"),
    jitter: extreme(Math.max, "jitter"),
    duplicate: extreme(Math.max, "duplicate"),
    cost: extreme(Math.max, "cost"),
  };
}
