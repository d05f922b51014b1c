import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { deepStrictEqual, doesNotMatch } from "node:assert";
import { loadSource } from "#daemon/input/source.js";
import { importFiles } from "#orchestrator/import/import.js";
import { scenarioText } from "#orchestrator/import/scenario-text.js";
import { summaryLines } from "#orchestrator/import/summary.js";
import { countLinks } from "#orchestrator/scenario/plan.js";
import { resolvePlan } from "#orchestrator/engine/load-plan.js";
import { scratch } from "../../support/labs.js";

/** Imports, and holds the result to what is true of every import: it reads back, resolves, and its account adds up. */
export async function importChecked(paths, options) {
  const { scenario, summary } = await importFiles(paths, options);
  const text = scenarioText(scenario, summaryLines(summary, false));
  const source = loadSource("imported.yaml", text);
  deepStrictEqual(source.value, scenario);
  const plan = resolvePlan(source);
  doesNotMatch(text, /\bconfig:/, "the routers keep their own settings, however poor the links");
  const size = [summary.nodes, summary.links];
  const accounted = (key) => summary.notes.reduce((sum, { change }) => sum + change[key], summary.read[key]);
  deepStrictEqual([plan.nodes.size, countLinks(plan)], size);
  deepStrictEqual([accounted("nodes"), accounted("links")], size);
  return { ...scenario, summary, text, plan, size, told: summaryLines(summary, true).join("\n") };
}

/** Gives a function from files' contents to their import. The files have no suffix, so only content can tell. */
export function importer(t) {
  const directory = scratch(t);
  return (contents, options) => {
    const paths = [contents].flat().map((content, index) => {
      const path = join(directory, `dump${index || ""}`);
      writeFileSync(path, typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content));
      return path;
    });
    return importChecked(paths, options);
  };
}

export const lines = (...rows) => `${rows.join("\n")}\n`;

export const netJson = (metric, nodes, links) => ({
  type: "NetworkGraph",
  metric,
  nodes: nodes.map((node) => (typeof node === "object" ? node : { id: node })),
  links: links.map(([source, target, cost]) => ({ source, target, cost })),
});

export const CORE = `<?xml version="1.0"?>
<scenario>
  <networks><network id="8" name="air" type="WIRELESS_LAN"/><network id="9" name="sw" type="SWITCH"/></networks>
  <devices>
    <device id="1" name="a"><position x="0" y="0"/></device>
    <device id="2" name="b"><position x="90" y="0"/></device>
    <device id="3" name="c"><position x="180" y="0"/></device>
    <device id="4" name="d"><position x="0" y="5"/></device>
  </devices>
  <links>
    <link node1="8" node2="1"><iface2 id="1" name="eth1" ip4="10.9.0.1" ip4_mask="32"/></link>
    <link node1="8" node2="2"><iface2 id="0" name="eth0"/></link>
    <link node1="3" node2="8"><iface1 id="0" name="eth0"/></link>
    <link node1="9" node2="1"><iface2 id="0" name="eth0"/><options delay="1000" loss="10" bandwidth="2000000"/></link>
    <link node1="9" node2="4"><iface2 id="0" name="eth0"/><options delay="2000" loss="10" bandwidth="0"/></link>
    <link node1="3" node2="4"><iface1 id="2" name="wan"/><iface2 id="1"/><options loss="5" unidirectional="1"/></link>
    <link node1="4" node2="3"><iface1 id="1"/><iface2 id="2"/><options loss="50" unidirectional="1"/></link>
  </links>
  <mobility_configurations>
    <mobility_configuration node="8" model="basic_range">
      <configuration name="range" value="100"/><configuration name="delay" value="5000"/>
    </mobility_configuration>
  </mobility_configurations>
</scenario>`;

/** A Meshviewer file. A link is "source target source_tq target_tq type", and `nodes` has further keys by id. */
export function meshviewer(links, nodes = {}, timestamp = undefined) {
  const records = links.map((link) => {
    const [source, target, there = 1, back = there, type = "other"] = link.split(" ");
    return { source, target, source_tq: Number(there), target_tq: Number(back), type };
  });
  const ids = new Set([...records.flatMap(({ source, target }) => [source, target]), ...Object.keys(nodes)]);
  return { timestamp, nodes: [...ids].map((id) => ({ node_id: id, is_online: true, ...nodes[id] })), links: records };
}
