// manetd --convert: an olsrd2 config in, and out one of manetd's that has passed its check.
import { Document, isMap, isSeq, visit } from "yaml";
import { InputError } from "../input/errors.js";
import { isRecord } from "../input/records.js";
import { Source } from "../input/source.js";
import { CONFIG_VERSION } from "../router/config-schema.js";
import { configWarnings } from "../router/config.js";
import { resolveConfig } from "../router/resolve-config.js";
import { FAMILIES } from "../wire/address.js";
import { filterRules, readAcl } from "./acl.js";
import { convertDlep } from "./dlep.js";
import { convertKernel, convertTopologies, domainsOf } from "./domains.js";
import { convertFamilies, convertInterfaces, isOnEverywhere, manetInterfaces } from "./interfaces.js";
import { convertImports } from "./lan-import.js";
import { noteLeftovers } from "./leftovers.js";
import { convertNetworks } from "./networks.js";
import { convertLinkQuality, convertOlsrv2, convertOriginators } from "./olsrv2.js";
import { readOlsrd2File } from "./read.js";
import { type Olsrd2File, printable } from "./sections.js";
import { convertSecurity } from "./security.js";

export interface Conversion {
  yaml: string;
  /** What did not carry over as it was, each with its file and line. The YAML has them as comments. */
  notes: string[];
}

export function convertOlsrd2(path: string, words: readonly string[] = []): Conversion {
  const file = readOlsrd2File(path, words);
  const settings = pruned(settingsOf(file));
  noteLeftovers(file);
  for (const warning of check(file, settings)) file.noteDefault("warning", warning);

  const comments = file.notes.map(({ line, label, text }) => `${line > 0 ? `Line ${line}, ` : ""}${label}: ${text}`);
  const heading = [`Converted from ${path} by manetd --convert. These differ from olsrd2:`, ...comments];
  return {
    yaml: `${heading.map((line) => `# ${printable(line)}\n`).join("")}\n${yamlOf(settings)}`,
    notes: file.notes.map(({ line, label, text }) => file.locate(line, `${label}: ${text}`)),
  };
}

function settingsOf(file: Olsrd2File): object {
  const links = manetInterfaces(file);
  const domains = domainsOf(file);
  const [domain] = domains;
  const families = convertFamilies(file, links);
  return {
    version: CONFIG_VERSION,
    interfaces: convertInterfaces(links, domain),
    families: families.length < FAMILIES.length ? families : undefined,
    transport: isOnEverywhere(links, "rawip") ? "ip" : undefined,
    originators: convertOriginators(file, families),
    networks: convertNetworks(domains, families),
    redistribute: convertImports(domains),
    accept: filterRules(readAcl(file.unnamed("olsrv2"), "routable_acl")),
    nhdp: { linkQuality: convertLinkQuality(file) },
    olsrv2: convertOlsrv2(domain, families),
    topologies: convertTopologies(domains, links),
    dlep: convertDlep(file, links),
    security: convertSecurity(file),
    kernel: { ...convertKernel(domain, families), sysctls: isOnEverywhere(links, "ignore_mesh") ? false : undefined },
  };
}

/** Without what is unset or empty. An interface stays, since its name is a setting. */
function pruned(value: unknown, key = ""): unknown {
  if (Array.isArray(value)) return value.map((item) => pruned(item));
  if (!isRecord(value)) return value;
  const isEmpty = (inner: unknown): boolean =>
    inner === undefined || (typeof inner === "object" && Object.keys(inner!).length === 0);
  const entries = Object.entries(value).map(([name, inner]) => [name, pruned(inner, name)] as const);
  return Object.fromEntries(entries.filter(([, inner]) => key === "interfaces" || !isEmpty(inner)));
}

/** Gives manetd's warnings. */
function check(file: Olsrd2File, settings: unknown): string[] {
  try {
    return configWarnings(resolveConfig(new Source("the result", structuredClone(settings))));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return file.fail(0, `manetd cannot run with these settings: ${error.message.replaceAll("\n", "; ")}`);
  }
}

/** A rule or a metric reads best on one line. */
function yamlOf(settings: unknown): string {
  const document = new Document(settings, { aliasDuplicateObjects: false });
  visit(document, {
    Map(_, map, path) {
      const isFlat = map.items.every(({ value }) => !isMap(value) && !isSeq(value));
      map.flow = isFlat && path.length > 3;
    },
  });
  return document.toString({ lineWidth: 0 });
}
