// The graph.json and nodes.json of ffmap-backend, HopGlass and yanic. One has the links, and the other names and flags.
import type { Field, ForeignFile } from "../reading/field.js";
import { fail, type Survey, type SurveyedNode } from "../reading/survey.js";
import { qualityOfMetric } from "./batadv.js";
import { isSet } from "./flag.js";
import { Intake } from "./intake.js";
import { notePrivateKeys } from "./node-link.js";

const TUNNEL = /^(tunnel|fastd|l2tp|gre|wireguard)$/;

export function readFfmap(files: ForeignFile[], survey: Survey): void {
  const isGraph = ({ json }: ForeignFile): boolean => json.get("batadv").present;
  const [graphs, lists] = [files.filter(isGraph), files.filter((file) => !isGraph(file))];
  if (graphs.length === 0) fail(files[0]!.path, "lists nodes and no links; import it together with its graph.json");
  const intake = new Intake(survey);
  const offline = survey.options.keepOffline ? undefined : "offline nodes";
  const [listed, gateways] = [new Set<string>(), new Set<string>()];
  for (const { json } of intake.each(lists)) {
    // Version 1 has them by id, and version 2 in a list.
    const nodes = json.require("nodes");
    for (const entry of nodes.isMap ? nodes.entries().map(([, node]) => node) : nodes.list()) {
      const node = nodeOf(entry, offline);
      listed.add(node.id);
      intake.node(node);
      // Gateways often run no responder, and are known only from the nodes that use them.
      const used = entry.get("statistics").get("gateway");
      if (used.text() && isSet(entry.get("flags").get("online"))) gateways.add(used.id());
      notePrivateKeys(entry.get("nodeinfo").keys(), survey);
    }
  }
  for (const id of gateways) survey.additions.push({ id, gateway: true });
  for (const { json } of intake.each(graphs)) {
    const graph = json.get("batadv");
    const ids = graph
      .require("nodes")
      .list()
      .map((node) => {
        const id = (node.get("node_id").text() ? node.get("node_id") : node.require("id")).id();
        if (!listed.has(id)) intake.node({ id, excluded: isSet(node.get("unseen")) ? offline : undefined });
        return id;
      });
    readLinks(graph, ids, intake, survey);
  }
  if (lists.length === 0)
    survey.notes.remark("assumed", "no gateways or clients, since nodes.json is not imported too");
}

function nodeOf(entry: Field, offline: string | undefined): SurveyedNode {
  const [info, flags] = [entry.require("nodeinfo"), entry.get("flags")];
  const clients = entry.get("statistics").get("clients");
  return {
    id: info.require("node_id").id(),
    label: info.get("hostname").text(),
    excluded: flags.get("online").present && !isSet(flags.get("online")) ? offline : undefined,
    gateway: isSet(flags.get("gateway")),
    clients: (clients.isMap ? clients.get("total") : clients).number(),
  };
}

function readLinks(graph: Field, ids: string[], intake: Intake, { notes }: Survey): void {
  const endOf = (index: Field): { node: string } => ({
    node: ids[index.number()!] ?? index.fail(`expected a place in the list of nodes, from 0 to ${ids.length - 1}`),
  });
  const directed = isSet(graph.get("directed"));
  for (const link of graph.require("links").list()) {
    const [source, target] = [endOf(link.require("source")), endOf(link.require("target"))];
    const forward = qualityOfMetric(link.where, link.require("tq").number()!);
    const type = typeOf(link);
    if (!type) notes.remark("assumed", "links that have no type and are no tunnels are Wi-Fi");
    // In HopGlass the target is the node that reports, and a TQ is towards the neighbour.
    const [from, to] = directed ? [target, source] : [source, target];
    intake.link({ from, to, forward, backward: "mirror", type: type ?? "wifi" });
  }
}

/** In Meshviewer's words, so that --link-type is the same for every map. */
function typeOf(link: Field): string | undefined {
  const type = link.get("type").word();
  if (isSet(link.get("vpn")) || TUNNEL.test(type)) return "vpn";
  return type === "wireless" ? "wifi" : type || undefined;
}
