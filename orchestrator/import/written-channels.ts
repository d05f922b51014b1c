// The channels on which nodes move, as a scenario writes them. One is the default channel; several each get a name.
import { InputError } from "../../daemon/input/errors.js";
import { DEFAULT_INTERFACE } from "../scenario/notation.js";
import { type Notes, quoted, type SurveyedNode } from "./reading/survey.js";
import type { FlatNetwork, MobileChannel } from "./shared-media.js";
import { percent, settingsOf, type WrittenSettings } from "./written-links.js";

export interface WrittenChannels {
  /** What the scenario has at its top level. */
  keys: { mobility?: object; channels?: object };
  /** Links that come and go with distance take the scenario's default settings. */
  defaults: WrittenSettings | undefined;
  /** The nodes that need a position. */
  placed: Set<string>;
  /** Links across these are not written. */
  media: Set<SurveyedNode | undefined>;
  interfaces: [node: string, port: string | undefined, name: string][];
}

export function writeChannels(
  { nodes, links, mobile = [] }: FlatNetwork,
  names: ReadonlyMap<string, string>,
  notes: Notes,
): WrittenChannels {
  const kept = mobile
    .map((channel) => ({ ...channel, radios: new Map([...channel.radios].filter(([id]) => nodes.has(id))) }))
    .filter(({ radios }) => radios.size > 0);
  const placed = new Set(kept.flatMap(({ radios }) => [...radios.keys()]));
  const channelNames = kept.length === 1 ? [DEFAULT_INTERFACE] : unusedNames(kept.length, links);
  const interfaces: WrittenChannels["interfaces"] = [];
  for (const [index, { radios }] of kept.entries())
    for (const [id, port] of radios) interfaces.push([id, port, channelNames[index]!]);
  const media = new Set(kept.map(({ medium }) => medium));
  const common = { defaults: sharedSettings(kept, notes), placed, media, interfaces };
  if (kept.length < 2) return { ...common, keys: { mobility: kept[0] && reachOf(kept[0], notes) } };
  // At a node with a position, a cable of this name would be a radio. No file's port starts with a space.
  for (const id of placed) interfaces.push([id, " unused", DEFAULT_INTERFACE]);
  const channels = kept.map((channel, index): [string, object] => [
    channelNames[index]!,
    { ...reachOf(channel, notes), nodes: [...channel.radios.keys()].map((id) => names.get(id)) },
  ]);
  return { ...common, keys: { channels: Object.fromEntries(channels) } };
}

/** A cable that had a channel's name would be on that channel. */
function unusedNames(count: number, links: FlatNetwork["links"]): string[] {
  const ports = new Set(links.flatMap(({ from, to }) => [from.port, to.port]));
  const names: string[] = [];
  for (let number = 0; names.length < count; number++) if (!ports.has(`wlan${number}`)) names.push(`wlan${number}`);
  return names;
}

function sharedSettings(channels: MobileChannel[], notes: Notes): WrittenSettings | undefined {
  const all = channels.map(({ medium }) => settingsOf(medium.shared!.quality, notes));
  const odd = all.findIndex((settings) => JSON.stringify(settings) !== JSON.stringify(all[0]));
  if (odd < 0) return all[0];
  const [one, other] = [0, odd].map((index) => quoted(channels[index]!.medium.label ?? channels[index]!.medium.id));
  const keys = Object.keys(all[0]!).filter((key) => all[0]![key] !== all[odd]![key]);
  throw new InputError(
    `nodes move on ${one} and on ${other}, which differ in ${keys.join(" and ")}, and a scenario has one set of settings for links by distance; make them equal, or import without the script`,
  );
}

function reachOf({ medium, range }: MobileChannel, notes: Notes): object {
  const { edge, quality } = medium.shared!;
  if (!edge) return { range };
  if (edge.loss < 1 || (quality.delivery ?? 1) < 1)
    notes.count(
      "assumed",
      "channels whose loss by distance adds to their own, and is total at the range",
      medium.label,
    );
  return { range, clear: percent(edge.clear) };
}
