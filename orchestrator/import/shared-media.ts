// Switches and radio channels are not nodes in the lab: each becomes links between those that it joins.
import KDBush from "kdbush";
import { InputError } from "../../daemon/input/errors.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { LIMITS } from "../scenario/limits.js";
import type { Point } from "../model/wifi.js";
import { distanceBetween } from "../scenario/movement.js";
import { endKey, type SettledLink, type SettledNetwork } from "./merge-links.js";
import type { End, Quality, Shared, Survey, SurveyedNode } from "./reading/survey.js";

/** What ns-2's default radio reaches. */
const DEFAULT_RANGE = 250;

/** A channel on which nodes move. The scenario gives its members' places, and not its links. */
export interface MobileChannel {
  medium: SurveyedNode;
  range: number;
  /** By node: the port of its radio. */
  radios: Map<string, string | undefined>;
}

export interface FlatNetwork extends SettledNetwork {
  /** Undefined if nothing moves. */
  mobile: MobileChannel[] | undefined;
}

export function placeOf(node: SurveyedNode): Point {
  const [x, y] = node.track?.start ?? node.position ?? [0, 0];
  return [toCentimetres(x), toCentimetres(y)];
}

export const toCentimetres = (metres: number): number => Math.round(metres * 100) / 100 + 0;

export function dissolveMedia(network: SettledNetwork, survey: Survey): FlatNetwork {
  const { notes, options } = survey;
  const isMedium = ({ node }: End): boolean => network.nodes.get(node)!.shared !== undefined;
  const links = network.links.filter(({ from, to }) => !isMedium(from) && !isMedium(to));
  /** By medium, with `from` at the medium. */
  const cables = new Map<string, SettledLink[]>();
  for (const link of network.links.filter(({ from, to }) => isMedium(from) || isMedium(to))) {
    notes.count("merged", "links to a switch or channel", undefined, { links: -1 });
    const reversed = {
      ...link,
      from: link.to,
      to: link.from,
      forward: link.backward ?? { delivery: 0 },
      backward: link.forward,
    };
    for (const cable of [link, reversed])
      if (isMedium(cable.from)) entryOf(cables, cable.from.node, () => []).push(cable);
  }

  const media = [...network.nodes.values()].filter(({ shared }) => shared);
  for (const { id, label } of media)
    notes.count("merged", "switches and channels, into links between their members", label ?? id, { nodes: -1 });
  const nodes = new Map([...network.nodes].filter(([, { shared }]) => !shared));
  const all = new Map(network.nodes);
  const hasRadios = [...cables.values()].some((own) => own.some(({ type }) => type === "wifi"));
  if (!hasRadios && !media.some(({ shared }) => shared!.range)) addOpenAir(all, cables, survey);

  const mobile = new Map<SurveyedNode, MobileChannel>();
  const members = [...cables.values()].flat().filter(({ to }) => nodes.has(to.node));
  const order = new Map(members.map(({ to }, index) => [endKey(to), index]));
  const segments = new Map<string, SurveyedNode>();
  const finders = new Map<string, CableFinder>();
  for (const entry of members) {
    const channel = all.get(entry.from.node)!;
    const range = channel.shared!.range && (options.range ?? channel.shared!.range);
    const sender = nodes.get(entry.to.node)!;
    const place = placeOf(sender);
    if (range && sender.track && !mobile.has(channel)) {
      const radios = cables.get(channel.id)!.filter(({ to }) => nodes.has(to.node));
      mobile.set(channel, { medium: channel, range, radios: new Map(radios.map(({ to }) => [to.node, to.port])) });
    }
    const start = {
      forward: chained(entry.backward, channel.shared!.quality),
      backward: chained(entry.forward, channel.shared!.quality),
    };
    const visited = new Map([[channel.id, start]]);
    const medium = entryOf(segments, channel.id, () => channel);
    for (const [id, path] of visited) {
      segments.set(id, medium);
      const own = cables.get(id)!;
      for (const cable of range ? entryOf(finders, id, () => cableFinder(own, nodes))(place, range) : own) {
        const receiver = nodes.get(cable.to.node);
        const reach = receiver && range ? distanceBetween(place, placeOf(receiver)) / range : 0;
        if (reach > 1) continue;
        const further = {
          forward: faded(chained(path.forward, cable.forward), channel.shared!, reach),
          backward: faded(chained(path.backward, cable.backward), channel.shared!, reach),
        };
        if (!receiver) {
          if (!visited.has(cable.to.node)) visited.set(cable.to.node, further);
        } else if (receiver !== sender && order.get(endKey(entry.to))! < order.get(endKey(cable.to))!) {
          if (further.forward.delivery === 0 && further.backward.delivery === 0) continue;
          links.push({ from: entry.to, to: cable.to, ...further, type: entry.type, medium });
          notes.count(
            "assumed",
            range ? "links between radios that are in range at the start" : "links across a switch",
            undefined,
            { links: 1 },
          );
          if (2 * links.length > LIMITS.directions)
            throw new InputError(`more than the limit of ${LIMITS.directions / 2} links`);
        }
      }
    }
  }
  const moving = new Set([...mobile.values()].flatMap(({ radios }) => [...radios.keys()]));
  for (const { id, track } of nodes.values())
    if (track && !moving.has(id)) notes.count("dropped", "movements of nodes that have no radio with a range", id);
  return { nodes, links, mobile: mobile.size > 0 ? [...mobile.values()] : undefined };
}

type CableFinder = (place: Point, range: number) => SettledLink[];

/** Finds, in their order, the cables to radios near a place and to other media. Trying every pair would be quadratic. */
function cableFinder(cables: SettledLink[], nodes: Map<string, SurveyedNode>): CableFinder {
  const radios = [...cables.keys()].filter((number) => nodes.has(cables[number]!.to.node));
  const onward = [...cables.keys()].filter((number) => !nodes.has(cables[number]!.to.node));
  const index = new KDBush(radios.length);
  for (const number of radios) index.add(...placeOf(nodes.get(cables[number]!.to.node)!));
  index.finish();
  // The spare metre leaves a radio at the very edge to the caller's arithmetic.
  return ([x, y], range) =>
    [...onward, ...index.within(x, y, range + 1).map((found) => radios[found]!)]
      .sort((a, b) => a - b)
      .map((number) => cables[number]!);
}

/** `reach` is a share of the range. As in CORE, the loss by distance replaces the channel's own where it is greater. */
function faded(quality: Quality, { edge }: Shared, reach: number): Quality {
  if (!edge || reach <= edge.clear) return quality;
  const loss = (edge.loss * (reach - edge.clear)) / (1 - edge.clear);
  return { ...quality, delivery: Math.min(quality.delivery ?? 1, 1 - loss) };
}

/** A trace alone has no channel, so its nodes get one. */
function addOpenAir(nodes: Map<string, SurveyedNode>, cables: Map<string, SettledLink[]>, survey: Survey): void {
  const moving = [...nodes.values()].filter(({ track }) => track);
  if (moving.length === 0) return;
  const range = survey.options.range ?? survey.nominalRange ?? DEFAULT_RANGE;
  if (!survey.options.range) survey.notes.remark("assumed", `a radio range of ${range} m (see --range)`);
  // No file's id has a space at its start.
  const air = { id: " air", shared: { range, quality: {} } };
  nodes.set(air.id, air);
  cables.set(
    air.id,
    moving.map(({ id }) => ({ from: { node: air.id }, to: { node: id }, forward: {}, backward: {} })),
  );
}

/** One hop after another. */
function chained(first: Quality | undefined, second: Quality | undefined): Quality {
  if (!first || !second) return { delivery: 0 };
  const rate = Math.min(first.rate ?? Infinity, second.rate ?? Infinity);
  return {
    delivery: (first.delivery ?? 1) * (second.delivery ?? 1),
    delay: (first.delay ?? 0) + (second.delay ?? 0),
    jitter: (first.jitter ?? 0) + (second.jitter ?? 0),
    duplicate: 1 - (1 - (first.duplicate ?? 0)) * (1 - (second.duplicate ?? 0)),
    rate: rate === Infinity ? undefined : rate,
  };
}
