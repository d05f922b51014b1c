// The [domain] sections, which are manetd's topologies, and where their routes go.
import { RT_TABLE } from "../router/config-schema.js";
import { type Family, FAMILY_NAME, isRoutable } from "../wire/address.js";
import { acceptsDefaultRoute, readAcl } from "./acl.js";
import { convertMetric } from "./metric.js";
import type { Olsrd2File, Section } from "./sections.js";
import { integer } from "./values.js";

const USUAL = { protocol: 100, distance: 2, willingness: 7 };
const FIRST_FREE_PROTOCOL = 5;

export const tableNumber = integer(1, 65_535);

export const willingnessOf = (section: Section): number =>
  section.get("willingness", integer(0, 15)) ?? USUAL.willingness;

export const numberOf = (domain: Section): number => Number(domain.name);

const tableOf = (domain: Section): number => domain.get("table", tableNumber) ?? RT_TABLE.main;

/** The first becomes the default topology. Domain 0 is there unasked only if no other is. */
export function domainsOf(file: Olsrd2File): [Section, ...Section[]] {
  const domains = file.named("domain");
  for (const domain of domains)
    if (!/^\d+$/.test(domain.name) || numberOf(domain) > 255) file.refuse(domain, "a domain is a number from 0 to 255");
  const [first = file.open("domain", "0", 0), ...others] = domains.sort((a, b) => numberOf(a) - numberOf(b));
  return [first, ...others];
}

/** With olsrd2's defaults, since they decide against the router's other routes, and its scripts may go by them. */
export function convertKernel(domain: Section, families: Family[]): object {
  const { file } = domain;
  const table = tableOf(domain);
  if (table !== RT_TABLE.main)
    file.note(domain.placeOf("table"), "keep the ip rules that lead to this table, or move them to kernel.rules");
  const protocol = domain.get("protocol", integer(1, 254)) ?? USUAL.protocol;
  if (protocol < FIRST_FREE_PROTOCOL)
    file.note(
      domain.placeOf("protocol"),
      "left out: manetd would take the system's routes of this protocol for its own",
    );
  const defaults = defaultRouteTable(domain, families);
  return {
    table: table === RT_TABLE.main ? undefined : table,
    protocol: protocol < FIRST_FREE_PROTOCOL ? undefined : protocol,
    metric: domain.get("distance", integer(1, 255)) ?? USUAL.distance,
    defaultRouteTable: defaults === table ? undefined : defaults,
  };
}

/** The one use of route_modifier that manetd has a setting for. */
function defaultRouteTable({ file }: Section, families: Family[]): number | undefined {
  let chosen: { table: number; modifier: Section } | undefined;
  const moved = new Set<Family>();
  // olsrd2 tries them by name.
  for (const modifier of file.named("route_modifier").sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const acl = readAcl(modifier, "matches") ?? { entries: [], acceptsRest: false };
    const length = modifier.get("prefix_length", integer(-1, 128)) ?? -1;
    const table = modifier.get("table", integer(0, 65_535));
    const matchesNoOther = !acl.acceptsRest && acl.entries.every(({ prefix, deny }) => deny || !isRoutable(prefix));
    const matched = families.filter((family) => acceptsDefaultRoute(acl, family));
    const isOfDefaults = matched.length > 0 && (length === 0 || (length === -1 && matchesNoOther));
    if (!table || !isOfDefaults || modifier.get("domain", integer(0, 255)) || table !== (chosen?.table ?? table)) {
      modifier.leaveOut("manetd can give only the default routes another table, and all of them the same one");
      continue;
    }
    chosen ??= { table, modifier };
    for (const family of matched) moved.add(family);
  }
  for (const family of families)
    if (chosen && !moved.has(family))
      file.note(chosen.modifier, `manetd puts the ${FAMILY_NAME[family]} default route in table ${chosen.table} too`);
  return chosen?.table;
}

export function convertTopologies([first, ...others]: [Section, ...Section[]], links: Section[]): object {
  const taken = new Set([tableOf(first)]);
  const topologies = others.flatMap((domain): [string, object][] => {
    const table = tableOf(domain);
    if (taken.has(table) || table === RT_TABLE.main) {
      domain.leaveOut("each further topology of manetd's needs a table of its own, other than main");
      return [];
    }
    taken.add(table);
    domain.file.spend(links.length);
    const interfaces = links.map((link) => [link.name, { metric: convertMetric(domain, link) ?? "dat" }] as const);
    const settings = { metricType: numberOf(domain), table, willingness: willingnessOf(domain) };
    return [[`domain${numberOf(domain)}`, { ...settings, interfaces: Object.fromEntries(interfaces) }]];
  });
  return Object.fromEntries(topologies);
}
