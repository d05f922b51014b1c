// olsrd (OLSR version 1): the jsoninfo and txtinfo plugins. LQ is the share of frames that the reporting router gets
// from its neighbour, and NLQ the share that the neighbour gets from it.
import { Field, type ForeignFile } from "../reading/field.js";
import { canonicalId, DEAD, fail, type Quality, type Survey, type SurveyedLink } from "../reading/survey.js";

/** An alias may be followed by one: in a column of its own, or in later releases after a colon. */
const VALIDITY_TIME = /^\d+$|(^|:)\d+[.,]\d+$/;

function deliveryIn(field: Field): Quality {
  const delivery = field.number();
  return delivery === undefined || delivery <= 1 ? { delivery } : field.fail("a link quality is from 0 to 1");
}

export function measuredLink(reporter: Field, neighbor: Field, lq: Field, nlq: Field): SurveyedLink {
  return {
    from: { node: reporter.id() },
    to: { node: neighbor.id() },
    forward: deliveryIn(nlq),
    backward: deliveryIn(lq),
  };
}

/** A router's own links name interfaces, not routers, so they serve only where the dump has no topology. */
function addLinks(topology: SurveyedLink[], own: SurveyedLink[], survey: Survey): void {
  const links = topology.length > 0 ? topology : own;
  if (links !== own && own.length > 0)
    survey.notes.remark("dropped", "the table of local links, in favour of the topology");
  // Its interfaces would otherwise be as many routers, with nothing between them.
  const [first, ...others] = links === own ? new Set(own.map(({ from }) => from.node)) : [];
  if (others.length > 0) survey.additions.push({ id: first!, aliases: others });
  survey.declareEnds(links);
  survey.addLinks(links);
}

export function readJsonInfo(files: ForeignFile[], survey: Survey): void {
  survey.isFromMesh = true;
  for (const { json } of files) {
    const linksIn = (table: string, reporter: string, neighbor: string): SurveyedLink[] =>
      json
        .get(table)
        .list()
        .map((row) =>
          measuredLink(
            row.require(reporter),
            row.require(neighbor),
            row.require("linkQuality"),
            row.require("neighborLinkQuality"),
          ),
        );
    addLinks(linksIn("topology", "lastHopIP", "destinationIP"), linksIn("links", "localIP", "remoteIP"), survey);
    for (const entry of json.get("mid").list()) {
      const main = entry.get("main").present ? entry.get("main") : entry;
      const aliases = entry
        .get("aliases")
        .list()
        .map((alias) => alias.require("ipAddress").id());
      survey.additions.push({ id: main.require("ipAddress").id(), aliases });
    }
    for (const entry of json.get("hna").list()) {
      const network = `${entry.require("destination").text()}/${entry.require("genmask").text()}`;
      survey.additions.push({ id: entry.require("gateway").id(), networks: [network] });
    }
  }
}

export function readTxtInfo(files: ForeignFile[], survey: Survey): void {
  survey.isFromMesh = true;
  for (const file of files) {
    const tables = tablesIn(file);
    const rowsOf = (name: string, width: number): Field[][] =>
      (tables.get(name) ?? []).map((row) => (row.length >= width ? row : row[0]!.fail(`expected ${width} columns`)));
    const topology = rowsOf("topology", 5).map(([neighbor, reporter, lq, nlq, cost]) => {
      const link = measuredLink(reporter!, neighbor!, lq!, nlq!);
      return cost!.number() === Infinity ? { ...link, forward: DEAD, backward: DEAD } : link;
    });
    const own = rowsOf("links", 5).map(([local, remote, , lq, nlq]) => measuredLink(local!, remote!, lq!, nlq!));
    addLinks(topology, own, survey);
    for (const [main, ...aliases] of rowsOf("mid", 1)) {
      const addresses = aliases.map((alias) => canonicalId(alias.word().replace(VALIDITY_TIME, "")));
      survey.additions.push({ id: main!.id(), aliases: addresses.filter(Boolean) });
    }
    for (const [network, gateway] of rowsOf("hna", 2))
      survey.additions.push({ id: gateway!.id(), networks: [network!.word()] });
  }
}

/** Any white space divides columns, because tabs do not survive a paste. */
function tablesIn({ path, text }: ForeignFile): Map<string, Field[][]> {
  const tables = new Map<string, Field[][]>();
  let table = "";
  for (const [index, line] of text.split("\n").entries()) {
    const cells = line
      .trim()
      .split(/[\s;]+/)
      .filter(Boolean);
    const where = `${path}:${index + 1}`;
    if (cells[0]?.toLowerCase().startsWith("table:")) {
      table = cells.join("").slice("table:".length).toLowerCase();
      tables.set(table, tables.get(table) ?? []);
    } else if (/^(\d+\.\d|[0-9a-f]*:)/i.test(cells[0] ?? "")) {
      tables.get(table)?.push(cells.map((cell) => new Field(cell, where)));
    } else if (table === "topology" && cells.length > 0 && !/^(dest|version:|#)/i.test(cells[0]!)) {
      fail(where, "expected a row of the topology, which starts with an address");
    }
  }
  return tables;
}
