// NetJSON NetworkGraph, alone or in a NetworkCollection. A link's cost is that of going from source to target.
import { addressOf, parsePrefix } from "../../../daemon/wire/address.js";
import { costReader } from "../reading/costs.js";
import type { Field, ForeignFile } from "../reading/field.js";
import { linksOfRows } from "../reading/link-table.js";
import { DEAD, quoted, type Survey, type SurveyedLink } from "../reading/survey.js";
import { attributesOf, notePrivateKeys, roleIn } from "./node-link.js";
import { measuredLink } from "./olsrd.js";

/** Marks our own export, in which a direction that is not listed does not exist. */
export const OWN_PROTOCOL = "manetlab";

function membersOf(files: ForeignFile[]): Field[] {
  return files.flatMap(({ json }) =>
    json.get("type").word() === "networkcollection" ? json.require("collection").list() : [json],
  );
}

export function graphsIn(files: ForeignFile[], survey: Survey): Field[] {
  const members = membersOf(files);
  const graphs = members.filter((member) => member.get("type").word() === "networkgraph");
  const type = files[0]!.json.get("type").text() ?? "";
  if (graphs.length === 0 && !/^network(collection|routes)$/i.test(type))
    files[0]!.json.fail(`expected the "type" NetworkGraph, NetworkRoutes or NetworkCollection, found ${quoted(type)}`);
  if (graphs.length === 0)
    files[0]!.json.fail(
      'holds no NetworkGraph, and routes do not tell the links; from olsrd2, save "netjsoninfo graph"',
    );
  for (const member of members.filter((other) => !graphs.includes(other)))
    survey.notes.count("dropped", "NetJSON objects that are not graphs", member.get("type").text());
  return graphs;
}

export function costOf(cost: Field, words: Field): number | undefined {
  return /^inf/.test(words.word()) ? Infinity : cost.number();
}

export function readNetJson(files: ForeignFile[], survey: Survey): void {
  const members = membersOf(files);
  if (members.length > 0 && members.every(isRouteTable)) return readRouteTables(members, survey);
  for (const graph of graphsIn(files, survey)) {
    const own = graph.get("protocol").word() === OWN_PROTOCOL;
    for (const node of graph.require("nodes").list()) {
      if (isNetwork(node.require("id"))) continue;
      const properties = node.get("properties");
      const aliases = node
        .get("local_addresses")
        .list()
        .map((address) => address.id());
      survey.nodes.push({
        id: node.require("id").id(),
        label: node.get("label").text() || properties.get("hostname").text(),
        aliases,
        networks: networksIn(properties),
        ...roleIn(properties),
      });
      notePrivateKeys([...node.keys(), ...properties.keys()], survey);
    }
    survey.addLinks((own ? ownLinks : foreignLinks)(graph, survey));
  }
}

/** Some exporters draw an attached network as a node, with a link from its router. */
function isNetwork(id: Field): boolean {
  const prefix = id.id().includes("/") ? parsePrefix(id.id()) : undefined;
  return prefix !== undefined && addressOf(prefix) !== prefix;
}

function networksIn(properties: Field): string[] {
  const networks = properties.get("networks", "hna");
  return networks.isList ? networks.list().flatMap((network) => network.text() ?? []) : [];
}

/** The others attach networks. */
function linksBetweenRouters(graph: Field, survey: Survey): Field[] {
  return graph
    .require("links")
    .list()
    .filter((link) => {
      const ends = [link.require("source"), link.require("target")];
      const network = ends.find(isNetwork);
      if (network) survey.additions.push({ id: ends.find((end) => end !== network)!.id(), networks: [network.id()] });
      return !network;
    });
}

function endsOf(link: Field): Pick<SurveyedLink, "from" | "to"> {
  return { from: { node: link.require("source").id() }, to: { node: link.require("target").id() } };
}

function ownLinks(graph: Field, survey: Survey): SurveyedLink[] {
  const rows = graph
    .require("links")
    .list()
    .map((link) => ({
      where: link.where,
      ...endsOf(link),
      directed: true,
      attributes: attributesOf(link.get("properties")),
    }));
  return linksOfRows(rows, survey);
}

function foreignLinks(graph: Field, survey: Survey): SurveyedLink[] {
  survey.isFromMesh = true;
  const links = linksBetweenRouters(graph, survey);
  const costs = links.map((link) => costOf(link.get("cost", "weight"), link.get("cost_text")));
  const protocol = graph.get("protocol").word();
  const metric = graph.get("metric").word() || (/^olsr(d|v1)?$/.test(protocol) ? "etx" : "");
  const qualityOf = costReader(
    metric,
    costs.filter((cost) => cost !== undefined),
    survey,
  );
  return links.map((link, index): SurveyedLink => {
    const properties = link.get("properties");
    const common = { ...endsOf(link), type: properties.get("type").text() ?? link.get("type").text() };
    const cost = costs[index];
    if (properties.get("status").word() === "down") return { ...common, forward: DEAD, backward: "mirror" };
    // netdiff passes olsrd's two qualities on.
    const [lq, nlq] = [properties.get("link_quality"), properties.get("neighbor_link_quality")];
    if (lq.present && nlq.present)
      return { ...measuredLink(link.get("source"), link.get("target"), lq, nlq), ...common };
    if (cost === undefined) {
      if (link.keys().some((key) => /^c(ots|sot|ot|os|osts)$/i.test(key))) link.require("cost");
      survey.notes.count("assumed", "links without a cost, which lose nothing");
    }
    return { ...common, forward: cost === undefined ? {} : qualityOf(cost), backward: "mirror" };
  });
}

// NetJSON NetworkRoutes. A router's routes show only its own links, and of those only the ones that it uses.

function isRouteTable(member: Field): boolean {
  return member.get("type").word() === "networkroutes" && member.get("router_id").present;
}

function readRouteTables(tables: readonly Field[], survey: Survey): void {
  survey.notes.remark("assumed", "each router is linked to its next hops, and to no other; import a file from each");
  const routers = new Set<string>();
  const links = tables.flatMap((table) => {
    const from = table.require("router_id").id();
    // The cheapest route through a neighbour is the one to that neighbour.
    const costs = new Map<string, number>();
    for (const route of table.require("routes").list()) {
      const to = neighborOf(route);
      if (to !== undefined) costs.set(to, Math.min(costs.get(to) ?? Infinity, route.require("cost").number()!));
    }
    for (const id of [from, ...costs.keys()]) routers.add(id);
    return [...costs].map(([to, cost]) => ({ from, to, cost }));
  });
  for (const id of routers) survey.nodes.push({ id });
  const qualityOf = costReader(
    tables[0]!.get("metric").word(),
    links.map(({ cost }) => cost),
    survey,
  );
  survey.addLinks(
    links.map(({ from, to, cost }) => ({
      from: { node: from },
      to: { node: to },
      forward: qualityOf(cost),
      backward: "mirror",
    })),
  );
}

/** A route with no gateway leads to a network of the router's own, unless it is to one address. */
function neighborOf(route: Field): string | undefined {
  const next = route.get("next_id").text() ?? route.require("next").id();
  if (next !== "0.0.0.0" && next !== "::") return next;
  const destination = parsePrefix(route.require("destination").id());
  return destination !== undefined && addressOf(destination) === destination ? destination : undefined;
}
