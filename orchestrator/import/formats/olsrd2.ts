// olsrd2's `netjsoninfo graph`: a NetJSON graph for each family and domain, as one router sees it.
import { type Family, familyOf } from "../../../daemon/wire/address.js";
import { costReader } from "../reading/costs.js";
import type { Field, ForeignFile } from "../reading/field.js";
import { asAddress, canonicalId, type Survey } from "../reading/survey.js";
import { costOf, graphsIn } from "./netjson.js";

const addressIn = (id: Field): string => canonicalId(id.id().replace(/^id_/i, ""));
const familyOfGraph = (graph: Field): Family => familyOf(graph.require("router_id").id());
const domainOf = (graph: Field): string => graph.get("topology_id").word().split("_")[1] ?? "";
const isNetwork = (item: Field): boolean => ["lan", "attached"].includes(item.get("properties").get("type").word());
const routersOf = (graph: Field): Field[] =>
  graph
    .require("nodes")
    .list()
    .filter((node) => !isNetwork(node));

export function readOlsrd2(files: ForeignFile[], survey: Survey): void {
  survey.isFromMesh = true;
  const all = graphsIn(files, survey);
  const family = survey.options.family ?? largerFamily(all);
  const graphs = all.filter((graph) => domainOf(graph) === domainOf(all[0]!));
  const chosen = graphs.filter((graph) => familyOfGraph(graph) === family);
  if (chosen.length === 0) files[0]!.json.fail(`has no ${family} graph`);

  // A dump pairs the two addresses only of its own neighbours, so using both graphs would count the others twice.
  for (const graph of all.filter((other) => !chosen.includes(other))) {
    const what = "graphs of another family (see --family) or domain, but for their networks";
    survey.notes.count("dropped", what, graph.get("topology_id").text());
  }
  for (const graph of graphs) readNodes(graph, chosen.includes(graph), survey);
  readLinks(chosen, survey);

  const reporters = new Set(chosen.map((graph) => addressIn(graph.require("router_id"))));
  const routers = new Set(chosen.flatMap(routersOf).map((node) => addressIn(node.require("id"))));
  for (const router of [...routers].filter((id) => !reporters.has(id)))
    survey.notes.count("assumed", "routers without a dump of their own, between which links may be missing", router);
}

function largerFamily(graphs: Field[]): Family {
  const count = (family: Family): number =>
    new Set(
      graphs
        .filter((graph) => familyOfGraph(graph) === family)
        .flatMap(routersOf)
        .map((node) => node.get("id").text()),
    ).size;
  return count("ipv6") > count("ipv4") ? "ipv6" : "ipv4";
}

function readNodes(graph: Field, chosen: boolean, survey: Survey): void {
  const withHopCount = new Set(
    graph
      .require("links")
      .list()
      .flatMap((link) => (link.get("properties").get("hopcount").present ? link.require("target").id() : [])),
  );
  for (const node of graph.require("nodes").list()) {
    const properties = node.get("properties");
    if (isNetwork(node)) {
      // The label is "ROUTER - PREFIX".
      const [router = "", network = ""] = (node.require("label").text() ?? "").split(" - ");
      // A TC lists the further addresses of a router's neighbours, and a dump shows them as attached, at no distance.
      const remote = properties.get("type").word() === "attached";
      if (remote && asAddress(network) && !withHopCount.has(node.require("id").id()))
        survey.notes.count("dropped", "mentions of a neighbour's further address, which do not say whose", network);
      else survey.additions.push({ id: canonicalId(router), networks: [network] });
      continue;
    }
    // A router with one family has "id_-" for the other.
    const twin = properties.get("dualstack_id");
    const aliases = twin.present ? [addressIn(twin)].filter(asAddress) : [];
    if (chosen) survey.nodes.push({ id: addressIn(node.require("id")), aliases });
  }
}

function readLinks(graphs: Field[], survey: Survey): void {
  const links = graphs.flatMap((graph) => graph.require("links").list()).filter((link) => !isNetwork(link));
  const costs = links.map((link) => {
    const properties = link.get("properties");
    return [
      costOf(link.get("cost"), link.get("cost_text")),
      costOf(properties.get("in_cost", "in"), properties.get("in_text")),
    ];
  });
  const known = costs.flat().filter((cost) => cost !== undefined);
  const qualityOf = costReader(graphs[0]!.get("metric").word(), known, survey);
  for (const [index, link] of links.entries()) {
    const [outgoing, incoming] = costs[index]!;
    survey.links.push({
      from: { node: addressIn(link.require("source")) },
      to: { node: addressIn(link.require("target")) },
      forward: qualityOf(outgoing ?? Infinity),
      // A TC need not carry the incoming metric, and it advertises only links that work both ways.
      backward: incoming === undefined || incoming === Infinity ? "mirror" : qualityOf(incoming),
    });
  }
}
