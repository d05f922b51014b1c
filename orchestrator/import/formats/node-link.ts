// JSON with `nodes` and `links`: Meshviewer's, and meshnet-lab's, whose other keys are free.
import type { Field, ForeignFile } from "../reading/field.js";
import { type LinkRow, linksOfRows } from "../reading/link-table.js";
import type { Survey } from "../reading/survey.js";

const OFFLINE = "offline nodes";

const PRIVATE_KEYS = /^(owner|contact|email|location|position|lat(itude)?|lon(gitude)?|lng|x|y)$/i;

export function notePrivateKeys(keys: string[], { notes }: Survey): void {
  if (keys.some((key) => PRIVATE_KEYS.test(key))) notes.count("dropped", "owners, contacts or coordinates of nodes");
}

export function attributesOf(map: Field): LinkRow["attributes"] {
  return map.entries().map(([key, value]) => [key, value.text() ?? ""]);
}

export function readMeshviewer(files: ForeignFile[], survey: Survey): void {
  for (const { json } of files) {
    for (const node of json.get("nodes").list()) {
      const offline = ["false", "0"].includes(node.get("is_online").word()) && !survey.options.keepOffline;
      const label = node.get("hostname").text();
      survey.nodes.push({ id: node.require("node_id").id(), label, excluded: offline ? OFFLINE : undefined });
      notePrivateKeys(node.keys(), survey);
    }
    readLinks(json, survey);
  }
}

export function readMeshnetLab(files: ForeignFile[], survey: Survey): void {
  for (const { json } of files) {
    const nodes = json.get("nodes").list();
    for (const node of nodes) {
      survey.nodes.push({ id: (node.isMap ? node.require("id") : node).id(), label: node.get("name").text() });
      notePrivateKeys(node.keys(), survey);
    }
    readLinks(json, survey);
    if (nodes.length === 0) survey.declareEnds(survey.links);
  }
  if (survey.options.linkType)
    survey.notes.remark("assumed", 'link types are right, though meshnet-lab\'s converter calls many tunnels "wifi"');
}

function readLinks(json: Field, survey: Survey): void {
  const directed = json.get("directed").word() === "true";
  const rows = json
    .require("links", "edges")
    .list()
    .map((link): LinkRow => ({
      where: link.where,
      from: { node: link.require("source").id() },
      to: { node: link.require("target").id() },
      directed,
      attributes: attributesOf(link),
    }));
  survey.addLinks(linksOfRows(rows, survey));
}
