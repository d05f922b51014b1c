// containerlab's topology file. Only names, cabling, addresses and MTUs are read: images, binds and commands are not.
import { InputError } from "../../../daemon/input/errors.js";
import { suggestion } from "../../../daemon/input/suggest.js";
import { parseYaml } from "../../../daemon/input/yaml.js";
import { addressOf, FAMILIES, FAMILY_NAME, familyOf, parsePrefix } from "../../../daemon/wire/address.js";
import { mtu as mtuSchema } from "../../scenario/schema.js";
import { Field, type ForeignFile } from "../reading/field.js";
import { canonicalId, type End, fail, OUTSIDE_THE_LAB, quoted, type Survey } from "../reading/survey.js";

const BRIDGES = ["bridge", "ovs-bridge"];
const OUTSIDE = ["host", "mgmt-net", "macvlan"];

/** What containerlab gives a link that names none. */
const DEFAULT_MTU = 9500;

/** A Go template's action, or an environment variable. */
const PLACEHOLDER = /\{\{|\$[{\w]/;
const TEMPLATED =
  "is a Go template or uses variables, which import does not expand; give it the topology that containerlab renders";

export function readContainerlab(files: ForeignFile[], survey: Survey): void {
  for (const file of files) {
    const topology = topologyIn(file);
    const declared = readNodes(topology, survey);
    if (topology.keys().some((key) => /^(link|linsk|lniks)$/i.test(key))) topology.require("links");
    readLinks(topology.get("links").list(), declared, survey);
  }
  survey.notes.remark("assumed", "every node runs the lab's router; images, files and commands are not copied");
}

/** A placeholder does no harm in what is not read, such as a command. */
function topologyIn({ path, text }: ForeignFile): Field {
  try {
    return new Field(parseYaml(path, text).value, path).require("topology");
  } catch (error) {
    const line = text.split("\n").findIndex((own) => /^[^#]*\{\{/.test(own));
    if (error instanceof InputError && line >= 0) fail(`${path}:${line + 1}`, TEMPLATED);
    throw error;
  }
}

function literal(field: Field): Field {
  return PLACEHOLDER.test(field.text() ?? "") ? field.fail(TEMPLATED) : field;
}

function readNodes(topology: Field, survey: Survey): Set<string> {
  const declared = new Set<string>();
  for (const [name, node] of topology.require("nodes").entries()) {
    if (PLACEHOLDER.test(name)) node.fail(TEMPLATED);
    const layers = [node, topology.get("groups").get(node.get("group").text() ?? ""), topology.get("defaults")];
    const kind = layers.map((layer) => layer.get("kind").word()).find(Boolean) ?? "";
    declared.add(canonicalId(name));
    survey.nodes.push({
      id: canonicalId(name),
      shared: BRIDGES.includes(kind) ? { quality: {} } : undefined,
      excluded: kind === "host" ? OUTSIDE_THE_LAB : undefined,
    });
  }
  return declared;
}

function readLinks(links: Field[], declared: Set<string>, survey: Survey): void {
  // Beside a link that names 9000, the lab's 1500 would turn the widest links into the narrowest.
  const usualMtu = links.some((link) => link.get("mtu").present) ? DEFAULT_MTU : undefined;
  const cabled = new Set<string>();
  for (const link of links) {
    if (link.get("endpoint").isMap) {
      survey.notes.count("dropped", "links that have only one end in the lab", link.get("type").text());
      continue;
    }
    const endpoints = link.require("endpoints").list();
    if (endpoints.length !== 2) link.fail("a link has two endpoints");
    const [from, to] = endpoints.map((endpoint, side) => {
      const { node, port } = endOf(endpoint);
      const place = `${node}:${port}`;
      if (!OUTSIDE.includes(node) && PLACEHOLDER.test(place)) endpoint.fail(TEMPLATED);
      if (!declared.has(node)) {
        if (!OUTSIDE.includes(node)) endpoint.fail(`no node ${quoted(node)}${suggestion(node, declared)}`);
        declared.add(node);
        survey.nodes.push({ id: node, excluded: OUTSIDE_THE_LAB });
      }
      if (cabled.has(place) && !OUTSIDE.includes(node)) endpoint.fail(`${quoted(place)} is an end of two links`);
      if (port) cabled.add(place);
      const mtu = mtuIn(endpoint) ?? mtuIn(link) ?? usualMtu;
      const addresses = addressesOf(link, endpoint, side).map((address) => ({ address, port }));
      survey.additions.push({ id: node, addresses, mtus: mtu ? [{ mtu, port }] : [] });
      if (endpoint.get("mac").present) survey.notes.count("dropped", "MAC addresses", place);
      return { node, port };
    });
    survey.links.push({ from: from!, to: to!, forward: {}, backward: {}, type: "wired" });
  }
}

function endOf(endpoint: Field): End {
  if (endpoint.isMap) return { node: endpoint.require("node").id(), port: endpoint.get("interface").text() };
  const [, node, port] = /^([^:]+):(.+)$/.exec(endpoint.text() ?? "") ?? endpoint.fail('expected "node:interface"');
  return { node: canonicalId(node!), port: port!.trim() };
}

function mtuIn(map: Field): number | undefined {
  const field = literal(map.get("mtu"));
  const mtu = field.number();
  return !mtu || mtuSchema.safeParse(mtu).success ? mtu || undefined : field.fail("an MTU is from 68 to 65000");
}

/** A link lists them in the order of its endpoints, with "" for one that has none. */
function addressesOf(link: Field, endpoint: Field, side: number): string[] {
  return FAMILIES.flatMap((family) => {
    const field = endpoint.get(family).present ? endpoint.get(family) : link.get(family).list()[side];
    if (!field?.present || literal(field).text() === "") return [];
    const prefix = parsePrefix(field.text() ?? "");
    if (prefix && familyOf(prefix) === family) return addressOf(prefix);
    return field.fail(`expected an ${FAMILY_NAME[family]} address`);
  });
}
