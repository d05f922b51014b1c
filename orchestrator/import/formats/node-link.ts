// JSON with `nodes` and `links`, whose other keys are free: meshnet-lab's, NetworkX's and D3's.
import type { Field, ForeignFile } from "../reading/field.js";
import { type LinkRow, linksOfRows } from "../reading/link-table.js";
import type { Survey, SurveyedLink, SurveyedNode } from "../reading/survey.js";
import { isSet } from "./flag.js";

const PRIVATE_KEYS = /^(owner|contact|email|location|position|lat(itude)?|lon(gitude)?|lng|x|y)$/i;

export function notePrivateKeys(keys: string[], { notes }: Survey): void {
  if (keys.some((key) => PRIVATE_KEYS.test(key))) notes.count("dropped", "owners, contacts or coordinates of nodes");
}

export function attributesOf(map: Field): LinkRow["attributes"] {
  return map.entries().map(([key, value]) => [key, value.text() ?? ""]);
}

/** Meshviewer's `gateway` is the one that the node uses, so only a plain "true" counts. */
export function roleIn(node: Field): Pick<SurveyedNode, "gateway" | "clients"> {
  const clients = node.get("clients");
  return {
    gateway: isSet(node.get("is_gateway")) || node.get("gateway").word() === "true",
    clients: clients.isList ? clients.list().length : Number(clients.text()) || undefined,
  };
}

export function readMeshnetLab(files: ForeignFile[], survey: Survey): void {
  for (const { json } of files) {
    const nodes = json.get("nodes").list();
    const ids = nodes.map((node) => (node.isMap ? node.require("id") : node).id());
    for (const [index, node] of nodes.entries()) {
      survey.nodes.push({ id: ids[index]!, label: node.get("name").text(), ...roleIn(node) });
      notePrivateKeys(node.keys(), survey);
    }
    const byIndex = endsAreIndices(json, ids);
    if (byIndex) survey.notes.remark("assumed", "the ends of links are places in the list of nodes");
    survey.addLinks(linksIn(json, survey, (end) => (byIndex ? ids[end.value as number]! : end.id())));
    if (nodes.length === 0) survey.declareEnds(survey.links);
  }
  if (survey.options.linkType)
    survey.notes.remark("assumed", 'link types are right, though meshnet-lab\'s converter calls many tunnels "wifi"');
}

export function linksIn(json: Field, survey: Survey, idOf = (end: Field) => end.id()): SurveyedLink[] {
  const directed = json.get("directed").word() === "true";
  const rows = json
    .require("links", "edges")
    .list()
    .map((link): LinkRow => ({
      where: link.where,
      from: { node: idOf(link.require("source")) },
      to: { node: idOf(link.require("target")) },
      directed,
      attributes: attributesOf(link),
    }));
  return linksOfRows(rows, survey);
}

/** D3 and old NetworkX give a link's ends as places in the list of nodes. */
function endsAreIndices(json: Field, ids: string[]): boolean {
  const declared = new Set(ids);
  const links = json.require("links", "edges").list();
  const ends = links.flatMap((link) => [link.get("source").value, link.get("target").value]);
  const isIndex = (end: unknown): boolean => typeof end === "number" && end in ids;
  return ends.length > 0 && ends.every(isIndex) && !ends.some((end) => declared.has(String(end)));
}
