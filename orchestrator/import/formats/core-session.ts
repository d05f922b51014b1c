// What CORE's settings mean, in its XML and in its older .imn files alike.
import type { ForeignFile } from "../reading/field.js";
import { fail, finiteNumber, type Quality, quoted, type Shared, type Survey } from "../reading/survey.js";

/** Undefined if it was not saved. */
export type Setting = (name: string) => string | undefined;

export interface WirelessNetwork {
  where: string;
  name: string;
  /** A WLAN, CORE 9's wireless node, or one whose model is not followed, such as EMANE's. */
  model: "basic_range" | "wireless" | "other";
  setting: Setting;
  /** Of its ns2script model. */
  script: Setting | undefined;
}

/** CORE's own, for what a file leaves out. */
const RADIO = { bandwidth: "54000000", delay: "5000" };
const DEFAULTS: Record<WirelessNetwork["model"], Record<string, string>> = {
  basic_range: { ...RADIO, range: "275" },
  wireless: { ...RADIO, "max-range": "400", "loss-range": "300", "loss-factor": "1" },
  other: {},
};

function numberOf(where: string, setting: Setting, ...names: string[]): number {
  const name = names.find((candidate) => setting(candidate));
  const value = name === undefined ? 0 : finiteNumber(where, setting(name)!);
  return value >= 0 ? value : fail(where, `${name} cannot be negative`);
}

/** CORE counts microseconds, percent and bits per second, and 0 means no limit. */
export function qualityOf(where: string, setting: Setting): Quality {
  const share = (...names: string[]): number => {
    const percent = numberOf(where, setting, ...names);
    return percent <= 100 ? percent / 100 : fail(where, `the ${names[0]} ${percent} is more than 100%`);
  };
  return {
    delivery: 1 - share("loss", "per", "error", "ber"),
    delay: numberOf(where, setting, "delay") / 1000,
    jitter: numberOf(where, setting, "jitter") / 1000,
    duplicate: share("duplicate", "dup"),
    rate: numberOf(where, setting, "bandwidth") || undefined,
  };
}

export function channelOf(network: WirelessNetwork, { notes, options }: Survey): Shared {
  const { where, name, model } = network;
  const setting: Setting = (key) => (model === "other" ? undefined : (network.setting(key) ?? DEFAULTS[model][key]));
  const channel = { quality: qualityOf(where, setting), script: network.script && scriptOf(where, network.script) };
  if (channel.script?.file) notes.remark("assumed", "nodes move only by an ns-2 script that is imported too");
  if (model === "other") {
    if (!options.range) notes.count("assumed", "wireless networks with no range, in which all hear all", name);
    return { ...channel, range: options.range };
  }
  const range = numberOf(where, setting, "range", "max-range");
  if (!options.range && (range === 0 || setting("movement") === "0"))
    fail(where, `${quoted(name)} joins no nodes by distance, so the file does not say who hears whom; give a --range`);
  if (model === "basic_range" || range === 0) return { ...channel, range: range || options.range };

  const [start, factor] = [numberOf(where, setting, "loss-range"), numberOf(where, setting, "loss-factor")];
  if (start >= range || factor === 0) return { ...channel, range };
  // A factor above 1 brings total loss nearer than the range.
  const reach = start + (range - start) / Math.max(1, factor);
  return { ...channel, range: reach, edge: { clear: start / reach, loss: Math.min(1, factor) } };
}

function scriptOf(where: string, setting: Setting): Shared["script"] {
  const pairs = (setting("map") ?? "").split(",").filter((pair) => pair.trim());
  const map = pairs.map((pair): [string, string] => {
    const [, number, id] =
      /^\s*(\d+)\s*:\s*(\d+)\s*$/.exec(pair) ??
      fail(where, `the script's map has ${quoted(pair)}; expected pairs such as "0:1,1:2"`);
    return [String(Number(number)), String(Number(id))];
  });
  return { file: setting("file")?.split(/[\\/]/).at(-1), map: new Map(map) };
}

/** Every session numbers its nodes from 1, so two would be merged into a network that is neither. */
export function onlySession([first, second]: ForeignFile[], { notes }: Survey): ForeignFile {
  if (second) fail(second.path, `is a second CORE session beside ${first!.path}; import one at a time`);
  notes.remark("assumed", "every device runs the lab's router; services and subnet lengths are not copied");
  return first!;
}
