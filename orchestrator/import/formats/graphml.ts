// GraphML. Key ids differ from file to file, so data is known by its key's `attr.name`.
import type { ForeignFile } from "../reading/field.js";
import { type LinkRow, linksOfRows } from "../reading/link-table.js";
import { canonicalId, type End, type Survey } from "../reading/survey.js";
import { notePrivateKeys } from "./node-link.js";
import { type Element, rootOf } from "./xml.js";

type DataReader = (element: Element) => Map<string, string>;

function dataReader(root: Element, domain: "node" | "edge"): DataReader {
  const keys = root
    .children("key")
    .filter((key) => [domain, "all"].includes(key.attribute("for")?.toLowerCase() ?? "all"));
  const names = new Map(keys.map((key) => [key.require("id"), key.require("attr.name", "yfiles.type", "id")]));
  const defaults = keys.flatMap((key) =>
    key.children("default").map(({ text }) => [names.get(key.require("id"))!, text] as const),
  );
  return (element) =>
    new Map([
      ...defaults,
      ...element
        .children("data")
        .map((data) => [names.get(data.require("key")) ?? data.require("key"), data.text] as const),
    ]);
}

export function readGraphMl(files: ForeignFile[], survey: Survey): void {
  for (const file of files) {
    const root = rootOf(file);
    const [nodeData, edgeData] = [dataReader(root, "node"), dataReader(root, "edge")];
    const rows: LinkRow[] = [];
    const graphs = root.children("graph");
    for (const graph of graphs) {
      for (const node of graph.children("node")) {
        const data = nodeData(node);
        const nested = node.children("graph");
        graphs.push(...nested);
        survey.nodes.push({
          id: canonicalId(node.require("id")),
          // yEd keeps a node's label as the only text of its graphics.
          label: [...data].find(([name]) => /^(label|name|hostname|nodegraphics)$/i.test(name))?.[1],
          excluded: nested.length > 0 ? "nodes that only group others" : undefined,
        });
        notePrivateKeys([...data.keys()], survey);
      }
      const directedByDefault = graph.attribute("edgedefault")?.toLowerCase() === "directed";
      for (const edge of graph.children("edge")) {
        const end = (side: string): End => ({
          node: canonicalId(edge.require(side)),
          port: edge.attribute(`${side}port`),
        });
        const directed = /^(true|1)$/i.test(edge.attribute("directed") ?? String(directedByDefault));
        rows.push({
          where: edge.where,
          from: end("source"),
          to: end("target"),
          directed,
          attributes: [...edgeData(edge)],
        });
      }
      for (const { where } of graph.children("hyperedge")) survey.notes.count("dropped", "hyperedges", where);
    }
    survey.addLinks(linksOfRows(rows, survey));
  }
}
