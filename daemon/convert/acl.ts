// olsrd2's access control lists, and the prefix rules that say the same.
import type { PrefixRule } from "../protocols/common/prefix-filter.js";
import { ADDRESS_LENGTH, contains, type Family, familyOf, isInterfaceAddress } from "../wire/address.js";
import { isRoutable, networkOf, type Prefix, prefixParts } from "../wire/address.js";
import type { Section } from "./sections.js";
import { prefix as readPrefix } from "./values.js";

/** The first entry that matches decides. */
export interface Acl {
  entries: { prefix: Prefix; deny: boolean }[];
  acceptsRest: boolean;
}

export type WrittenRule = Partial<PrefixRule>;

export const ACCEPT_ALL: Acl = { entries: [], acceptsRest: true };

export const DEFAULT_ROUTE: Record<Family, Prefix> = { ipv4: "0.0.0.0/0", ipv6: "::/0" };

/** A list that is written replaces the default one whole, and rejects what it does not name. */
export function readAcl(section: Section, key: string): Acl | undefined {
  const settings = section.list(key);
  if (settings.length === 0) return undefined;
  // olsrd2 goes through the list from its end, so of two keywords that disagree the first counts.
  const keyword = (pattern: RegExp): string | undefined =>
    settings.find(({ value }) => pattern.test(value))?.value.toLowerCase();
  const rejectsFirst = keyword(/^first_(?:accept|reject)$/i) === "first_reject";
  const entries = settings
    .filter(({ value }) => !/^(?:first|default)_(?:accept|reject)$/i.test(value))
    .map((setting) => ({
      prefix: readPrefix({ ...setting, value: setting.value.replace(/^[+-]/, "") }, section.file),
      deny: setting.value.startsWith("-"),
    }))
    .sort((a, b) => Number(a.deny !== rejectsFirst) - Number(b.deny !== rejectsFirst));
  return { entries, acceptsRest: keyword(/^default_(?:accept|reject)$/i) === "default_accept" };
}

/** olsrd2 looks at a route's address alone, so 0.0.0.0/32 matches the default route. */
export function acceptsDefaultRoute({ entries, acceptsRest }: Acl, family: Family): boolean {
  const entry = entries.find(({ prefix }) => coversDefaultRoute(prefix) && familyOf(prefix) === family);
  return entry ? !entry.deny : acceptsRest;
}

function coversDefaultRoute(prefix: Prefix): boolean {
  return contains(prefix, familyOf(prefix) === "ipv4" ? "0.0.0.0" : "::");
}

/** The entries that can decide about an interface's address of this family, and what becomes of the others. */
export function withinFamily({ entries, acceptsRest }: Acl, family: Family): Acl {
  const own = entries.filter(({ prefix }) => familyOf(prefix) === family && isInterfaceAddress(prefix));
  const last = own.findIndex(({ prefix }) => prefix === DEFAULT_ROUTE[family]);
  return last < 0 ? { entries: own, acceptsRest } : { entries: own.slice(0, last), acceptsRest: !own[last]!.deny };
}

/** How many of a family's routable addresses pass. */
export function extentOf(acl: Acl, family: Family): "none" | "some" | "all" {
  const { entries, acceptsRest } = withinFamily(acl, family);
  if (acceptsRest) return entries.some(({ deny, prefix }) => deny && isRoutable(prefix)) ? "some" : "all";
  return entries.some(({ deny }) => !deny) ? "some" : "none";
}

/** For routes of these lengths. The caller says what becomes of the rest. */
export function entryRules({ entries }: Acl, shortest = 0, longest = 128): WrittenRule[] {
  return entries.flatMap(({ prefix, deny }): WrittenRule[] => {
    const verdict = deny ? { deny } : {};
    // manetd never routes to such a range, and refuses a rule for it.
    if (!isRoutable(prefix))
      return coversDefaultRoute(prefix) && shortest === 0 ? [{ prefix: networkOf(prefix, 0), ...verdict }] : [];
    const [{ length }, full] = [prefixParts(prefix), 8 * ADDRESS_LENGTH[familyOf(prefix)]];
    if (Math.max(shortest, length) > Math.min(longest, full)) return [];
    // With no length, a default route would stand for itself alone.
    const bounds = {
      ...((shortest > length || length === 0) && { minLength: shortest }),
      ...(longest < full && { maxLength: longest }),
    };
    return [{ prefix, ...bounds, ...verdict }];
  });
}

/** As `accept` and `announce` take them. None are needed for a list that lets all pass. */
export function filterRules(acl: Acl = ACCEPT_ALL): WrittenRule[] | undefined {
  const rules = entryRules(acl);
  const denials = rules.filter(({ deny }) => deny).length;
  if (acl.acceptsRest && denials === 0) return undefined;
  // manetd accepts the rest only after a list that does nothing but deny.
  return acl.acceptsRest === (denials === rules.length) ? rules : [...rules, { deny: !acl.acceptsRest }];
}
