// The [interface] sections.
import { FAMILIES, type Family, FAMILY_NAME } from "../wire/address.js";
import { ACCEPT_ALL, extentOf, filterRules, readAcl } from "./acl.js";
import { convertMetric } from "./metric.js";
import type { Olsrd2File, Section } from "./sections.js";
import { convertTimers } from "./timers.js";
import { boolean } from "./values.js";

const LOOPBACK = "lo";

/** Those that olsrd2 sends HELLOs on. "any" is its name for the socket of unicast messages. */
export function manetInterfaces(file: Olsrd2File): Section[] {
  const links = file.named("interface").filter(({ name }) => name !== LOOPBACK && name !== "any");
  if (links.length === 0)
    file.fail(0, "no interface to route on; add those of olsrd2's command line to this command, after the file");
  return links;
}

export function convertInterfaces(links: Section[], domain: Section): object {
  const announce = (link: Section): unknown => filterRules(readAcl(link, "ifaddr_filter"));
  const entries = links.map((link): [string, object] => [
    link.name,
    { metric: convertMetric(domain, link), nhdp: convertTimers(link, "hello").written, announce: announce(link) },
  ]);
  const loopback = domain.file.named("interface").find(({ name }) => name === LOOPBACK);
  if (loopback) {
    // Nothing is sent on it, so these have no effect in olsrd2 either.
    for (const key of ["bindto", "hello_interval", "hello_validity"])
      for (const setting of loopback.own.get(key) ?? []) setting.used = true;
    entries.push([LOOPBACK, { manet: false, announce: announce(loopback) }]);
  }
  return Object.fromEntries(entries);
}

/** olsrd2 has no switch for a family. It runs one wherever it can bind to an address, and may tell of it. */
export function convertFamilies(file: Olsrd2File, links: Section[]): Family[] {
  const families = FAMILIES.filter((family) => {
    const silent = links.flatMap((link) => {
      const [bindto, filter] = ["bindto", "ifaddr_filter"].map((key) =>
        extentOf(readAcl(link, key) ?? ACCEPT_ALL, family),
      );
      if (bindto === "some" && filter !== "none")
        file.note(
          link.placeOf("bindto"),
          `no equivalent: manetd chooses the ${FAMILY_NAME[family]} address to send from`,
        );
      return bindto === "none" ? [link.placeOf("bindto")] : filter === "none" ? [link.placeOf("ifaddr_filter")] : [];
    });
    if (silent.length === links.length) return false;
    for (const place of silent)
      file.note(place, `no equivalent: ${FAMILY_NAME[family]} runs on all of manetd's interfaces, or on none`);
    return true;
  });
  if (families.length === 0) file.refuse(links[0]!, "bindto and ifaddr_filter leave it no address of either family");
  return families;
}

/** For a switch of each interface that manetd has only once. */
export function isOnEverywhere(links: Section[], key: string): boolean {
  const on = links.filter((link) => link.get(key, boolean));
  if (on.length === links.length) return true;
  for (const link of on) link.file.note(link.placeOf(key), "left out: in manetd it is for all interfaces, or for none");
  return false;
}
