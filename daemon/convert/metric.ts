// The link metric of an interface in one of olsrd2's domains.
import { isAddress } from "../wire/address.js";
import { MAXIMUM_METRIC, MINIMUM_METRIC } from "../wire/link-metric.js";
import type { Olsrd2File, Section } from "./sections.js";
import { bitrate, integer, optionalPrefix, refuseValue, wordsOf } from "./values.js";

export const linkMetric = integer(MINIMUM_METRIC, MAXIMUM_METRIC);

/** As udev, OpenWrt and the drivers name radios. The file does not say what an interface is. */
const WIFI_NAME = /^(?:wl|phy\d|ath\d|wifi|adhoc)/;

export function usesPlugin(file: Olsrd2File, plugin: string): boolean {
  const listed = file.unnamed("global").peek("plugin");
  return listed.some(({ value }) => value === plugin) || file.unnamed(plugin).line > 0;
}

export function convertMetric(domain: Section, link: Section): object | undefined {
  const { file } = domain;
  const chosen = domain.get("metric", (setting) => {
    const name = setting.value.toLowerCase();
    if (["*", "-", "ff_dat_metric", "constant_metric"].includes(name)) return name;
    return refuseValue(setting, file, "ff_dat_metric, constant_metric, * or -");
  });
  // olsrd2 counts hops by giving every link the highest metric, and its neighbours must agree on the scale.
  if (chosen === "-") return { type: "fixed", value: MAXIMUM_METRIC };
  if (chosen === "ff_dat_metric") return airtime(link);
  // Of the metrics that are loaded, "*" takes the first by name.
  const isLoaded = usesPlugin(file, "constant_metric") || file.sections.some(({ own }) => own.has("constant_metric"));
  return chosen === "constant_metric" || isLoaded ? constant(link) : airtime(link);
}

function constant(link: Section): object {
  const { file } = link;
  const everywhere = file.named("interface").find(({ name }) => name === "any");
  const neighbors: Record<string, number> = {};
  let value: number | undefined;
  for (const setting of [...(everywhere?.list("constant_metric") ?? []), ...link.list("constant_metric")]) {
    // Releases differ in which of the two comes first.
    const words = wordsOf(setting);
    const [cost, ...others] = /^\d+$/.test(words[0]!.value) ? words : words.toReversed();
    const neighbor = others[0] && optionalPrefix(others[0], file);
    if (others.length > 1 || (neighbor && !isAddress(neighbor))) refuseValue(setting, file, "an address and a cost");
    if (neighbor) neighbors[neighbor] = linkMetric(cost!, file);
    else value = linkMetric(cost!, file);
  }
  if (value === undefined)
    file.note(link, "olsrd2 does not use a link that has no constant_metric; manetd gives it the highest metric");
  return { type: "fixed", value: value ?? MAXIMUM_METRIC, neighbors };
}

function airtime(link: Section): object | undefined {
  const { file } = link;
  const given = writtenRate(link);
  if (WIFI_NAME.test(link.name)) {
    if (given) file.note(link, `taken for Wi-Fi, where each station's own speed replaces the ${given} that is given`);
    return { type: "dat", bitrate: "auto" };
  }
  if (given) return { type: "dat", bitrate: given };
  if (usesPlugin(file, "eth_listener")) return { type: "dat", bitrate: "auto" };
  if (file.named("dlep_router").some(({ name }) => name === link.name)) return undefined;
  file.note(link, "taken for a cable, whose speed olsrd2 does not read; if it is Wi-Fi, give its metric bitrate: auto");
  return undefined;
}

/** The metric goes by the receiving rate alone. Rates for single MAC addresses stay unused, and so are listed. */
function writtenRate(link: Section): string | undefined {
  let rate: string | undefined;
  for (const setting of [...link.peek("rx_bitrate"), ...link.peek("l2default")]) {
    const words = wordsOf(setting);
    if (setting.key === "l2default" ? words.shift()!.value !== "rx_bitrate" : /\s\w\w[:-]/.test(setting.value))
      continue;
    if (words.length === 0 || (setting.key === "rx_bitrate" && words.length > 1))
      refuseValue(setting, link.file, "bits per second, such as 54M");
    setting.used = true;
    rate = bitrate(words[0]!, link.file);
  }
  return rate;
}
