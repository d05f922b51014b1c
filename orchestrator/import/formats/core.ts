// CORE's session XML. A link to a network is membership: who hears whom is worked out later.
import type { ForeignFile } from "../reading/field.js";
import { canonicalId, type End, fail, OUTSIDE_THE_LAB, type Survey, type SurveyedNode } from "../reading/survey.js";
import { channelOf, onlySession, qualityOf, type Setting, type WirelessNetwork } from "./core-session.js";
import { type Element, rootOf } from "./xml.js";

const WIRED = ["SWITCH", "HUB"];
const MODELS = new Map<string, WirelessNetwork["model"]>([
  ["WIRELESS_LAN", "basic_range"],
  ["WIRELESS", "wireless"],
  ["EMANE", "other"],
]);

export function readCore(files: ForeignFile[], survey: Survey): void {
  const file = onlySession(files, survey);
  const root = rootOf(file);
  const devices = root.within("devices", "device");
  if (devices.length === 0) fail(file.path, "has no <devices>; open it in a current CORE and save it again");
  for (const device of devices) survey.nodes.push(nodeOf(device));
  const saved = new Map(
    root
      .within("mobility_configurations", "mobility_configuration")
      .map((entry) => [`${entry.attribute("node")} ${entry.attribute("model")?.toLowerCase()}`, entry]),
  );
  const wireless = new Set<string>();
  for (const network of root.within("networks", "network")) {
    const node = nodeOf(network);
    const type = network.require("type").toUpperCase();
    const model = MODELS.get(type);
    if (model) {
      wireless.add(node.id);
      const settings = model === "wireless" ? network.children("wireless")[0] : saved.get(`${node.id} ${model}`);
      const script = saved.get(`${node.id} ns2script`);
      const described = { where: network.where, name: node.label ?? node.id, model, setting: settingsIn(settings) };
      node.shared = channelOf({ ...described, script: script && settingsIn(script) }, survey);
    } else if (WIRED.includes(type)) {
      node.shared = { quality: {} };
    } else {
      node.excluded = OUTSIDE_THE_LAB;
    }
    survey.nodes.push(node);
  }
  readLinks(root, wireless, survey);
}

function nodeOf(element: Element): SurveyedNode {
  const [position] = element.children("position");
  return {
    id: canonicalId(element.require("id")),
    label: element.attribute("name"),
    position: position && [position.number("x") ?? 0, position.number("y") ?? 0],
  };
}

function settingsIn(parent: Element | undefined): Setting {
  const entries = parent?.children("configuration") ?? [];
  return (name) => entries.find((entry) => entry.attribute("name")?.toLowerCase() === name)?.attribute("value");
}

function readLinks(root: Element, wireless: Set<string>, survey: Survey): void {
  // The second record of an asymmetric link gives only the ids of its interfaces.
  const portNames = new Map<string, string>();
  const endOf = (link: Element, digit: number, word: string): End => {
    const node = canonicalId(link.require(`node${digit}`, `node_${word}`));
    const [face] = link.children(`iface${digit}`, `interface${digit}`, `interface_${word}`);
    if (!face) return { node };
    const number = face.attribute("id") ?? "0";
    const port = face.attribute("name") ?? portNames.get(`${node} ${number}`) ?? `eth${number}`;
    portNames.set(`${node} ${number}`, port);
    const addresses = ["ip4", "ip6"].flatMap((key) => face.attribute(key) ?? []).map((address) => ({ address, port }));
    survey.additions.push({ id: node, addresses });
    return { node, port };
  };
  for (const link of root.within("links", "link")) {
    const [from, to] = [endOf(link, 1, "one"), endOf(link, 2, "two")];
    const [options] = link.children("options");
    const forward = qualityOf(link.where, (name) => options?.attribute(name));
    const type = wireless.has(from.node) || wireless.has(to.node) ? "wifi" : "wired";
    survey.links.push({ from, to, forward, backward: options?.number("unidirectional") ? "mirror" : forward, type });
  }
}
