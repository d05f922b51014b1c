// Locally attached networks: [olsrv2_lan] sections, and the older "lan" lines of [olsrv2].
import { describeTarget, IPV6_DEFAULT } from "../protocols/host/route-key.js";
import type { AttachedNetwork } from "../protocols/olsrv2/config.js";
import { type Family, FAMILY_NAME, familyOf, isRoutable } from "../wire/address.js";
import { numberOf } from "./domains.js";
import { linkMetric } from "./metric.js";
import type { Olsrd2File, Place, Section, Setting } from "./sections.js";
import { integer, optionalPrefix, prefix, refuseValue, wordsOf } from "./values.js";

interface Lan extends AttachedNetwork {
  place: Place;
  domain: number;
}

export const ALL_DOMAINS = -1;
export const domainNumber = integer(ALL_DOMAINS, 255);
export const hops = integer(1, 255);

function lanOfLine(setting: Setting, file: Olsrd2File): Lan {
  const [first, ...options] = wordsOf(setting);
  const lan: Lan = { place: setting, prefix: prefix(first!, file), metric: 1, distance: 2, domain: ALL_DOMAINS };
  for (const option of options) {
    const [key, value = ""] = option.value.toLowerCase().split("=");
    const given = { ...option, value };
    if (key === "metric") lan.metric = linkMetric(given, file);
    else if (key === "dist") lan.distance = hops(given, file);
    else if (key === "src") lan.from = prefix(given, file);
    else if (key === "domain") lan.domain = value === "all" ? ALL_DOMAINS : domainNumber(given, file);
    else refuseValue(option, file, "metric=, dist=, src= or domain=");
  }
  return lan;
}

function lanOfSection(section: Section): Lan {
  return {
    place: section,
    prefix: section.get("prefix", prefix) ?? section.file.refuse(section, "it has no prefix"),
    from: section.get("source_prefix", optionalPrefix),
    metric: section.get("metric", linkMetric) ?? 2,
    distance: section.get("distance", hops) ?? 1,
    domain: section.get("domain", domainNumber) ?? ALL_DOMAINS,
  };
}

/** Whether what is announced in `domain` belongs in manetd's default topology, with a note wherever that differs. */
export function isInFirstDomain(place: Place, domain: number, [first, ...others]: [Section, ...Section[]]): boolean {
  if (domain === ALL_DOMAINS) return true;
  const isFirst = domain === numberOf(first);
  if (!isFirst) first.file.note(place, `left out: manetd cannot announce a network in domain ${domain} alone`);
  else if (others.length > 0) first.file.note(place, "manetd announces it in the other topologies too");
  return isFirst;
}

export function convertNetworks(domains: [Section, ...Section[]], families: Family[]): AttachedNetwork[] {
  const { file } = domains[0];
  const lines = file.unnamed("olsrv2").list("lan");
  const lans = [...lines.map((line) => lanOfLine(line, file)), ...file.named("olsrv2_lan").map(lanOfSection)];
  const networks = new Map<string, AttachedNetwork>();
  for (const { place, domain, prefix, from: source, metric, distance } of lans) {
    if (!isInFirstDomain(place, domain, domains)) continue;
    const from = source === IPV6_DEFAULT ? undefined : source;
    const [target, family] = [describeTarget({ destination: prefix, from }), familyOf(prefix)];
    if (from !== undefined && (family !== "ipv6" || familyOf(from) !== "ipv6"))
      file.refuse(place, "only IPv6 has source-specific routes");
    if (!isRoutable(prefix)) file.note(place, `left out: ${prefix} cannot be routed`);
    else if (!families.includes(family)) file.note(place, `left out: no interface runs ${FAMILY_NAME[family]}`);
    else if (networks.has(target)) file.note(place, `left out: ${target} is announced already`);
    else networks.set(target, { prefix, from, metric, distance });
  }
  return [...networks.values()];
}
