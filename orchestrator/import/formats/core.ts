// CORE's session XML. A link to a network is membership: who hears whom is worked out later.
import type { ForeignFile } from "../reading/field.js";
import {
  canonicalId,
  type End,
  fail,
  OUTSIDE_THE_LAB,
  type Quality,
  type Survey,
  type SurveyedNode,
} from "../reading/survey.js";
import { type Element, rootOf } from "./xml.js";

const WIRED = ["SWITCH", "HUB"];
const WIRELESS = ["WIRELESS_LAN", "WIRELESS", "EMANE"];

/** CORE counts microseconds, percent and bits per second, and 0 means no limit. */
function qualityOf(setting: (name: string) => number | undefined): Quality {
  return {
    delivery: 1 - (setting("loss") ?? setting("per") ?? setting("error") ?? 0) / 100,
    delay: (setting("delay") ?? 0) / 1000,
    jitter: (setting("jitter") ?? 0) / 1000,
    duplicate: (setting("dup") ?? 0) / 100,
    rate: setting("bandwidth") || undefined,
  };
}

export function readCore(files: ForeignFile[], survey: Survey): void {
  for (const file of files) {
    const root = rootOf(file);
    const devices = root.within("devices", "device");
    if (devices.length === 0) fail(file.path, "has no <devices>; open it in a current CORE and save it again");
    for (const device of devices) survey.nodes.push(nodeOf(device));
    const wireless = new Set<string>();
    for (const network of root.within("networks", "network")) {
      const node = nodeOf(network);
      const type = network.require("type").toUpperCase();
      if (WIRELESS.includes(type)) {
        wireless.add(node.id);
        node.shared = channelOf(root, node, survey);
      } else if (WIRED.includes(type)) {
        node.shared = { quality: {} };
      } else {
        node.excluded = OUTSIDE_THE_LAB;
      }
      survey.nodes.push(node);
    }
    readLinks(root, wireless, survey);
  }
  survey.notes.remark("assumed", "every device runs the lab's router; services and subnet lengths are not copied");
}

function nodeOf(element: Element): SurveyedNode {
  const [position] = element.children("position");
  return {
    id: canonicalId(element.require("id")),
    label: element.attribute("name"),
    position: position && [position.number("x") ?? 0, position.number("y") ?? 0],
  };
}

function channelOf(root: Element, { id, label }: SurveyedNode, { notes }: Survey): SurveyedNode["shared"] {
  const model = (name: string): Element | undefined =>
    root
      .within("mobility_configurations", "mobility_configuration")
      .find((entry) => entry.attribute("node") === id && entry.attribute("model")?.toLowerCase() === name);
  if (model("ns2script")) notes.remark("assumed", "nodes move only by an ns-2 script that is imported too");
  const settings = model("basic_range")?.children("configuration");
  if (!settings) notes.count("assumed", "wireless networks with no range, in which all hear all", label);
  const setting = (name: string): number | undefined =>
    settings?.find((entry) => entry.attribute("name")?.toLowerCase() === name)?.number("value");
  return { range: setting("range"), quality: qualityOf(setting) };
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
    const forward = qualityOf((name) => options?.number(name));
    const type = wireless.has(from.node) || wireless.has(to.node) ? "wifi" : "wired";
    survey.links.push({ from, to, forward, backward: options?.number("unidirectional") ? "mirror" : forward, type });
  }
}
