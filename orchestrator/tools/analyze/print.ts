// An analysis for the terminal: the state of the network first, then the worst of each list.
import { formatColumns } from "../../../daemon/management/table.js";
import { FAMILY_NAME } from "../../../daemon/wire/address.js";
import { plural } from "../../model/wording.js";
import { formatPercent } from "../../oracle/story.js";
import type { Analysis, Impact, PairPaths, Route } from "./format.js";

const decimal = (value: number): string => value.toFixed(2);

function listed(items: readonly (string | number)[], top: number): string {
  return items.slice(0, top).join(", ") + (items.length > top ? ` and ${items.length - top} more` : "");
}

function table(headings: string[], rows: string[][]): string {
  return formatColumns([headings, ...rows].map((row) => ["", ...row]));
}

function section<T>(
  title: string,
  all: readonly T[],
  top: number,
  headings: string[],
  rowOf: (one: T) => string[],
): string {
  if (all.length === 0) return `${title}: none\n`;
  const shown = all.length > top ? `, of which the first ${top}` : "";
  return `${title}: ${all.length}${shown}\n${table(headings, all.slice(0, top).map(rowOf))}`;
}

function overview(analysis: Analysis, top: number): string {
  const { name, family, nodes, links, gateways, parts, withoutGateway, leftOut, ignoredLinks } = analysis;
  const names = (title: string, all: string[]): string[] =>
    all.length > 0 ? [`${title}: ${all.length} (${listed(all, top)})`] : [];
  const sizes = parts.map(({ length }) => length);
  const lines = [
    `${name}: ${plural(nodes, "node")} and ${plural(links, "two-way link")} in ${FAMILY_NAME[family]}`,
    parts.length === 1
      ? "It is in one part."
      : `It is already in ${parts.length} parts, of sizes ${listed(sizes, top)}.`,
    ...(gateways.length > 0 ? names("Gateways", gateways) : ["Gateways: none; name them with --gateway"]),
    ...names("Nodes apart from the largest part", parts.slice(1).flat()),
    ...names("Nodes that reach no gateway", withoutGateway),
    ...names(`Nodes left out for lack of ${FAMILY_NAME[family]}`, leftOut),
    ...[...new Set(ignoredLinks.map(({ reason }) => reason))].flatMap((reason) =>
      names(
        `Links left out as ${reason}`,
        ignoredLinks.flatMap((one) => (one.reason === reason ? one.link : [])),
      ),
    ),
  ];
  return `${lines.join("\n")}\n`;
}

function routeText(title: string, { hops, cost, delivery }: Route): string {
  const rows = hops.map((hop) => [hop.link, decimal(hop.cost), formatPercent(hop.delivery)]);
  const total = `${plural(hops.length, "hop")}, cost ${decimal(cost)}, delivers ${formatPercent(delivery)}`;
  return `${title}: ${total}\n${rows.length > 0 ? table(["hop", "cost", "delivers"], rows) : ""}`;
}

function pathTexts({ from, to, cheapest, mostReliable }: PairPaths): string[] {
  const pair = `from ${from} to ${to ?? "a gateway"}`;
  if (!cheapest) return [`There is no path ${pair}.\n`];
  const other = mostReliable && mostReliable.delivery > cheapest.delivery;
  return [
    routeText(`Best path ${pair}`, cheapest),
    ...(other ? [routeText("A dearer path loses less", mostReliable)] : []),
  ];
}

export function analysisText(analysis: Analysis, top: number): string {
  const { gateways, cutNodes, cutLinks, cutSegments, oneWayLinks, worstLinks, path } = analysis;
  const cuts = <T extends Impact>(kind: string, all: readonly T[], nameOf: (one: T) => string): string => {
    const columns = gateways.length > 0 ? 3 : 2;
    const title = `${kind[0]!.toUpperCase()}${kind.slice(1)}s whose loss strands nodes`;
    return section(title, all, top, [kind, "split off", "left with no gateway"].slice(0, columns), (one) =>
      [nameOf(one), String(one.splitsOff), String(one.withoutGateway)].slice(0, columns),
    );
  };
  return [
    overview(analysis, top),
    cuts("node", cutNodes, ({ node, gateway }) => (gateway ? `${node} (gateway)` : node)),
    cuts("link", cutLinks, ({ link }) => link),
    ...(cutSegments.length > 0 ? [cuts("segment", cutSegments, ({ segment }) => listed(segment, 4))] : []),
    section("Lossy links", worstLinks, top, ["link", "loss there", "loss back", "ETX", "only way for"], (one) => [
      one.link,
      ...one.loss.map(formatPercent),
      decimal(one.etx),
      one.strands > 0 ? plural(one.strands, "node") : "-",
    ]),
    section("One-way links", oneWayLinks, top, ["link", "loss"], ({ link, loss }) => [link, formatPercent(loss)]),
    ...(path ? pathTexts(path) : []),
  ].join("\n");
}
