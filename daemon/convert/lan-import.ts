// The [lan_import] sections, which announce the kernel's routes.
import { RT_TABLE } from "../router/config-schema.js";
import { MAXIMUM_METRIC } from "../wire/link-metric.js";
import { ACCEPT_ALL, entryRules, readAcl, type WrittenRule } from "./acl.js";
import { linkMetric } from "./metric.js";
import { ALL_DOMAINS, domainNumber, hops, isInFirstDomain } from "./networks.js";
import type { Section } from "./sections.js";
import { integer, text } from "./values.js";

const ROUTE_TYPES = ["unicast", "blackhole", "unreachable", "prohibit"];

/** olsrd2 writes -1 for any. */
function selector(section: Section, key: string, most: number): number | undefined {
  const value = section.get(key, integer(-1, most));
  return value === -1 ? undefined : value;
}

export function convertImports(domains: [Section, ...Section[]]): WrittenRule[] {
  const { file } = domains[0];
  const imports = file.named("lan_import").map((section) => ({ section, rules: rulesOf(section, domains) }));
  // olsrd2 announces what any section accepts, while manetd stops at the first rule that matches.
  const strict = imports.filter(({ rules }) => rules.some(({ deny }) => deny));
  for (const { section } of strict.slice(1))
    file.note(
      section,
      `manetd does not announce a route that ${strict[0]!.section.label} or another before this rejects`,
    );
  return [...imports.filter((one) => !strict.includes(one)), ...strict].flatMap(({ rules }) => rules);
}

function rulesOf(section: Section, domains: [Section, ...Section[]]): WrittenRule[] {
  const { file } = section;
  const type = section.get("rttype", text)?.toLowerCase() ?? "unicast";
  const types = ROUTE_TYPES.filter((one) => type === one || type === "all");
  // Without the condition, routes that are meant to stay private would be announced.
  if (types.length === 0 || selector(section, "metric", 2 ** 31 - 1) !== undefined) {
    section.leaveOut(`manetd cannot choose routes by ${types.length === 0 ? "this rttype" : "their kernel metric"}`);
    return [];
  }
  if (!isInFirstDomain(section, section.get("domain", domainNumber) ?? ALL_DOMAINS, domains)) return [];

  const table = selector(section, "table", 65_535);
  if (table === undefined)
    file.note(section, "olsrd2 reads every table, and manetd only main; add a rule for any other");
  const protocol = selector(section, "protocol", 255);
  const blocked = selector(section, "block_protocol", 255);
  const figures = figuresOf(section);
  const where = { interface: section.get("interface", text), table: table === RT_TABLE.main ? undefined : table };
  const rules = [...(blocked === undefined ? [] : [{ protocol: blocked, deny: true }]), ...prefixRules(section)];
  file.spend(types.length * rules.length);
  return types.flatMap((one) =>
    rules.map((rule) => ({
      ...rule,
      ...where,
      ...(!("protocol" in rule) && { protocol }),
      type: one === "unicast" ? undefined : one,
      ...(!rule.deny && figures),
    })),
  );
}

function prefixRules(section: Section): WrittenRule[] {
  const exact = selector(section, "prefix_length", 128);
  const shortest = exact ?? section.get("min_prefix_length", integer(0, 128)) ?? 0;
  const longest = exact ?? section.get("max_prefix_length", integer(0, 128)) ?? 128;
  const acl = readAcl(section, "matches") ?? ACCEPT_ALL;
  const rules = entryRules(acl, shortest, longest);
  const rest = { minLength: shortest || undefined, maxLength: longest < 128 ? longest : undefined };
  if (acl.acceptsRest) return [...rules, rest];
  // What matches no rule is not announced, and a needless denial would hide routes from later sections.
  const needed = rules.slice(0, rules.findLastIndex(({ deny }) => !deny) + 1);
  if (needed.length === 0) section.file.note(section, "left out: it matches no route");
  return needed;
}

/** Older releases have the metric in the section. Newer ones pass the routes through [olsrv2_l2import]. */
function figuresOf(section: Section): { metric?: number; distance: number } {
  const origin = `lan-${section.name}`;
  const relays = section.file.named("olsrv2_l2import");
  const relay =
    relays.find(({ name }) => (name.endsWith("*") ? origin.startsWith(name.slice(0, -1)) : name === origin)) ??
    section.file.unnamed("olsrv2_l2import");
  return {
    metric: section.get("routing_metric", linkMetric) ?? (selector(relay, "metric", MAXIMUM_METRIC) || undefined),
    distance: relay.get("fib_distance", hops) ?? 2,
  };
}
