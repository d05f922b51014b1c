// The [olsrv2] and [nhdp] sections, and what manetd's olsrv2 section takes from the first domain.
import { type Address, type Family, FAMILY_NAME, isAddress, isRoutable } from "../wire/address.js";
import { ACCEPT_ALL, extentOf, readAcl, withinFamily } from "./acl.js";
import { numberOf, willingnessOf } from "./domains.js";
import { usesPlugin } from "./metric.js";
import type { Olsrd2File, Section } from "./sections.js";
import { convertTimers, optionalDuration } from "./timers.js";
import { boolean, fraction, integer, seconds, text } from "./values.js";

export function convertOlsrv2(domain: Section, families: Family[]): object {
  const { file } = domain;
  const section = file.unnamed("olsrv2");
  const { interval, written } = convertTimers(section, "tc");
  const factor = section.get("advertisement_hold_time_factor", integer(1, 255));
  const [flooding, routing] = [willingnessOf(file.unnamed("nhdp")), willingnessOf(domain)];
  const sourceSpecific = domain.get("source_specific", boolean) ?? true;
  if (!sourceSpecific) file.note(domain.placeOf("source_specific"), "no equivalent: manetd installs such routes");
  if (!section.get("nhdp_routable", boolean))
    file.noteDefault(
      "nhdp_routable",
      "olsrd2 tells the whole mesh only of originator addresses, and manetd of all; announce can hold some back",
    );
  if ((domain.get("srcip_routes", boolean) ?? true) && families.includes("ipv4"))
    file.noteDefault(
      "srcip_routes",
      "olsrd2 makes its originator address the source of IPv4 routes; with manetd, the interface's address is",
    );
  return {
    ...written,
    forwardedHoldTime: optionalDuration(section.get("forward_hold_time", seconds)),
    processedHoldTime: optionalDuration(section.get("processing_hold_time", seconds)),
    advertisedHoldTime: optionalDuration(factor && factor * interval),
    willingness: flooding !== routing ? { flooding, routing } : routing === 7 ? undefined : routing,
    // With no MPR algorithm every neighbour is an MPR, and so TCs list them all.
    advertise: domain.get("mpr", text) === "-" ? "all" : undefined,
    // olsrd2 always claims it, and does not notice when only a neighbour's claim changes.
    claimSourceSpecific: sourceSpecific && families.includes("ipv6") ? "always" : undefined,
    metricType: numberOf(domain) || undefined,
  };
}

/** olsrd2 has a filter where manetd has an address, so only a filter that names one carries over. */
export function convertOriginators(file: Olsrd2File, families: Family[]): Address[] {
  const section = file.unnamed("olsrv2");
  const acl = readAcl(section, "originator") ?? ACCEPT_ALL;
  const hasLoopback = file.named("interface").some(({ name }) => name === "lo");
  return families.flatMap((family) => {
    const { entries, acceptsRest } = withinFamily(acl, family);
    const [only, ...others] = entries.filter(({ deny }) => !deny).map(({ prefix }) => prefix);
    if (only && others.length === 0 && !acceptsRest && isAddress(only) && isRoutable(only)) return [only];
    const lowest = "manetd takes its lowest address, unless originators names one";
    if (extentOf(acl, family) !== "all")
      file.note(section.placeOf("originator"), `no equivalent for ${FAMILY_NAME[family]}: ${lowest}`);
    else if (hasLoopback) file.noteDefault("originator", `olsrd2 prefers an address of lo; ${lowest}`);
    return [];
  });
}

export function convertLinkQuality(file: Olsrd2File): object | undefined {
  if (!usesPlugin(file, "hysteresis_olsrv1")) return undefined;
  const section = file.unnamed("hysteresis_olsrv1");
  return {
    accept: section.get("accept", fraction) ?? 0.7,
    reject: section.get("reject", fraction) ?? 0.3,
    gain: section.get("scaling", fraction) ?? 0.25,
  };
}
