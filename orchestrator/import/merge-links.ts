// From link records to one link for each pair of interfaces, with what is known of each direction.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { End, Network, Notes, Quality, SurveyedLink } from "./reading/survey.js";

/** `backward` is no longer a guess that could give way. */
export interface SettledLink extends SurveyedLink {
  backward: Quality | undefined;
}

export { type Directions, SIDES } from "./reading/survey.js";

export interface SettledNetwork extends Network {
  links: SettledLink[];
}

export const endKey = ({ node, port }: End): string => JSON.stringify([node, port]);
export const linkKey = ({ from, to }: SurveyedLink): string => [from, to].map(endKey).sort().join();
export const deliveryOf = (quality: Quality | undefined): number => (quality ? (quality.delivery ?? 1) : 0);
const alive = (quality: Quality | undefined): Quality | undefined => (deliveryOf(quality) > 0 ? quality : undefined);
const assumedBackward = ({ forward, backward }: SurveyedLink): Quality | undefined =>
  backward === "mirror" ? forward : backward;

export function describeLink({ from, to }: SurveyedLink, { nodes }: Pick<Network, "nodes">): string {
  return [from, to].map(({ node }) => nodes.get(node)?.label || node).join(" -- ");
}

export function mergeLinks(network: Network, bothWays: boolean, notes: Notes): SettledNetwork {
  const groups = new Map<string, SurveyedLink[]>();
  for (const link of network.links) {
    if (link.from.node === link.to.node)
      notes.count("dropped", "links from a node to itself", describeLink(link, network), { links: -1 });
    else entryOf(groups, linkKey(link), () => []).push(link);
  }
  const links = [...groups.values()].flatMap((records): SettledLink[] => {
    const name = describeLink(records[0]!, network);
    const best = bestOf(records);
    const opposite = records.filter(({ from }) => from.node !== best.from.node);
    const reverse = typeof best.backward === "object" || opposite.length === 0 ? undefined : bestOf(opposite);
    for (const record of records.filter((other) => other !== best)) {
      const what =
        record === reverse ? "records of a link's other direction" : "parallel or repeated links, keeping the best";
      notes.count("merged", what, name, { links: -1 });
    }
    const described =
      reverse?.forward ??
      assumedBackward(best) ??
      records.map((other) => (other.from.node === best.from.node ? assumedBackward(other) : undefined)).find(Boolean);
    const [forward, backward] = [alive(best.forward), alive(described ?? (bothWays ? best.forward : undefined))];
    if (!forward && !backward) {
      notes.count("dropped", "dead links", name, { links: -1 });
      return [];
    }
    if (!forward || !backward)
      notes.count("kept", `one-way links${described ? ", dead in one direction" : " (see --both-ways)"}`, name);
    return [
      forward
        ? { ...best, forward, backward }
        : { ...best, from: best.to, to: best.from, forward: backward!, backward: undefined },
    ];
  });
  return { nodes: network.nodes, links };
}

/** Routing would use the parallel link that works best both ways. */
function bestOf(records: SurveyedLink[]): SurveyedLink {
  const merits = (link: SurveyedLink): number[] => {
    const [forward, backward] = [deliveryOf(link.forward), deliveryOf(assumedBackward(link))];
    return [forward * backward, forward + backward, -(link.forward.cost ?? 0), link.forward.rate ?? 0];
  };
  return records.reduce((best, next) => {
    const held = merits(best);
    const difference =
      merits(next)
        .map((merit, index) => merit - held[index]!)
        .find((gap) => gap !== 0) ?? 0;
    return difference > 0 ? next : best;
  });
}
