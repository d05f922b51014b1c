// containerlab's topology file. Only names and cabling are read: images, binds and commands are not.
import { parseYaml } from "../../../daemon/input/yaml.js";
import { Field, type ForeignFile } from "../reading/field.js";
import { canonicalId, type End, OUTSIDE_THE_LAB, type Survey } from "../reading/survey.js";

const BRIDGES = ["bridge", "ovs-bridge"];
const OUTSIDE = ["host", "mgmt-net", "macvlan"];

export function readContainerlab(files: ForeignFile[], survey: Survey): void {
  for (const { path, text } of files) {
    const topology = new Field(parseYaml(path, text).value, path).require("topology");
    const declared = new Set<string>();
    for (const [name, node] of topology.require("nodes").entries()) {
      const group = topology.get("groups").get(node.get("group").text() ?? "");
      const kind = [node, group, topology.get("defaults")].map((layer) => layer.get("kind").word()).find(Boolean) ?? "";
      declared.add(canonicalId(name));
      survey.nodes.push({
        id: canonicalId(name),
        shared: BRIDGES.includes(kind) ? { quality: {} } : undefined,
        excluded: kind === "host" ? OUTSIDE_THE_LAB : undefined,
      });
    }
    if (topology.keys().some((key) => /^(link|linsk|lniks)$/i.test(key))) topology.require("links");
    for (const link of topology.get("links").list()) {
      if (link.get("endpoint").isMap) {
        survey.notes.count("dropped", "links that have only one end in the lab", link.get("type").text());
        continue;
      }
      const [from, to, extra] = link.require("endpoints").list().map(endOf);
      if (!from || !to || extra) return link.fail("a link has two endpoints");
      for (const { node } of [from, to]) {
        if (!OUTSIDE.includes(node) || declared.has(node)) continue;
        declared.add(node);
        survey.nodes.push({ id: node, excluded: OUTSIDE_THE_LAB });
      }
      survey.links.push({ from, to, forward: {}, backward: {}, type: "wired" });
    }
  }
  survey.notes.remark("assumed", "every node runs the lab's router; images, files and commands are not copied");
}

function endOf(endpoint: Field): End {
  if (endpoint.isMap) return { node: endpoint.require("node").id(), port: endpoint.get("interface").text() };
  const [, node, port] = /^([^:]+):(.+)$/.exec(endpoint.text() ?? "") ?? endpoint.fail('expected "node:interface"');
  return { node: canonicalId(node!), port: port!.trim() };
}
