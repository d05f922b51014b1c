// Prometheus's text format. It is made from the counters and the tables, so a protocol needs no code for it.
// prom-client does not fit: it keeps a registry of its own, and would load more code than all of this to save ten lines.
import { entryOf } from "../protocols/common/collections.js";
import type { Row } from "../protocols/host/context.js";
import type { ManagedRouter } from "./managed-router.js";

export type Sample = [labels: Record<string, unknown>, value: number];

/** The columns of the `links` table that are worth a graph. */
const LINK_GAUGES = {
  quality: "The share of a link's HELLOs that are heard, where that is measured.",
  inMetric: "The cost of a link from the neighbour.",
  outMetric: "The cost of a link to the neighbour.",
};

interface RowGauge {
  name: string;
  help: string;
  table: string;
  labels: string[];
  /** Without one, each row counts 1. */
  column?: string;
}

/** Each has a sample for every row of a table. */
const ROW_GAUGES: RowGauge[] = [
  {
    name: "manetd_multicast_groups_info",
    help: "Which protocol has which groups.",
    table: "groups",
    labels: ["groups", "protocol"],
  },
  {
    name: "manetd_multicast_member_info",
    help: "The groups that applications and hosts have joined.",
    table: "members",
    labels: ["group", "interface"],
  },
  {
    name: "manetd_smf_relay",
    help: "Whether this router is one of SMF's relays.",
    table: "relay",
    labels: ["algorithm"],
    column: "relay",
  },
  {
    name: "manetd_odmrp_forwarding",
    help: "Whether this router is in the forwarding group of a source and group.",
    table: "forwarding-groups",
    labels: ["source", "group"],
    column: "forwarding",
  },
];

export function metricsText({ router, config }: ManagedRouter): string {
  const { uptimeSeconds, protocols, interfaces, problems, counters } = router.status();
  const tables = new Map(router.viewNames().map((name) => [name, router.view(name)]));
  const sizes = [...tables].flatMap(([table, rows]) =>
    config.families.map((family): Sample => [{ table, family }, rows.filter((row) => row.family === family).length]),
  );
  const links = tables.get("links") ?? [];
  const symmetric = config.families.map((family): Sample => [
    { family },
    links.filter((row) => row.family === family && row.status === "symmetric").length,
  ]);
  const running = interfaces.map(({ name, running }): Sample => [{ interface: name }, Number(running)]);
  return [
    metricFamily("manetd_uptime_seconds", "The time since the protocols started.", [[{}, uptimeSeconds]]),
    metricFamily(
      "manetd_protocol_info",
      "The protocols that run.",
      protocols.map((protocol) => [{ protocol }, 1]),
    ),
    metricFamily("manetd_interface_running", "Whether an interface is up, has an address and can be used.", running),
    metricFamily("manetd_problems", "The problems that manetctl status lists.", [[{}, problems.length]]),
    metricFamily("manetd_table_rows", "The size of each table that manetctl shows.", sizes),
    metricFamily("manetd_symmetric_links", "The links that work both ways.", symmetric),
    ...Object.entries(LINK_GAUGES).map(([column, help]) =>
      metricFamily(
        `manetd_link_${snakeCase(column)}`,
        help,
        links.flatMap((row) => linkSample(row, column)),
      ),
    ),
    ...ROW_GAUGES.map((gauge) => rowGauge(gauge, tables.get(gauge.table) ?? [])),
    ...counterFamilies(counters),
  ].join("");
}

function rowGauge({ name, help, labels, column }: RowGauge, rows: readonly Row[]): string {
  const samples = rows.map((row): Sample => [
    Object.fromEntries(["family", ...labels].map((label) => [label, row[label]])),
    column === undefined ? 1 : Number(row[column]),
  ]);
  return metricFamily(name, help, samples);
}

function linkSample(row: Row, column: string): Sample[] {
  const value = row[column];
  const labels = { family: row.family, interface: row.interface, neighbor: (row.addresses as string[])[0] };
  return typeof value === "number" ? [[labels, value]] : [];
}

/** Counters whose names differ only in punctuation are added up: a name that came twice would spoil the whole scrape. */
function counterFamilies(counters: Record<string, number>): string[] {
  const byName = new Map<string, string[]>();
  for (const counter of Object.keys(counters)) entryOf(byName, snakeCase(counter), () => []).push(counter);
  return [...byName].map(([name, own]) => {
    const total = own.reduce((sum, counter) => sum + counters[counter]!, 0);
    return metricFamily(`manetd_${name}_total`, `The counter ${own.join(", ")} of manetctl status.`, [[{}, total]]);
  });
}

/** A name that ends in "_total" is a counter's, and any other a gauge's. */
export function metricFamily(name: string, help: string, samples: readonly Sample[]): string {
  if (samples.length === 0) return "";
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(String(text))}"`);
    return `${name}${pairs.length > 0 ? `{${pairs.join()}}` : ""} ${value}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n${lines.join("")}`;
}

function escaped(text: string): string {
  return text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n");
}

function snakeCase(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, "$1_$2")
    .replace(/\W+/g, "_")
    .toLowerCase();
}
