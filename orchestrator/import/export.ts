// A scenario's network, as it starts, for other tools. Import reads both forms back.
import { addressOf, withLength } from "../../daemon/wire/address.js";
import { deliveryRatio, meanLoss, worsened } from "../model/link-settings.js";
import { directionKey, type Link } from "../model/topology.js";
import { VERSION } from "../package.js";
import { radioLinks } from "../scenario/mobility.js";
import { DEFAULT_INTERFACE } from "../scenario/notation.js";
import type { Plan } from "../scenario/plan.js";
import { OWN_PROTOCOL } from "./formats/netjson.js";
import { BROKEN_ETX } from "./reading/costs.js";
import { differences, settingsOf, type WrittenSettings } from "./written-links.js";

interface Exported {
  link: Link;
  reverse: Link | undefined;
}

function directionsOf({ links, mobility, defaultLink }: Plan): Exported[] {
  const inRange = [...(mobility ? radioLinks(mobility, 0) : [])].map(({ from, to, loss }) => ({
    from,
    to,
    settings: { ...defaultLink, loss: worsened(defaultLink.loss, loss) },
  }));
  const byKey = new Map([...inRange, ...links].map((link) => [directionKey(link), link]));
  return [...byKey.values()].map((link) => ({
    link,
    reverse: byKey.get(directionKey({ from: link.to, to: link.from })),
  }));
}

function writtenSettings({ settings }: Link): WrittenSettings {
  return differences(settingsOf({ ...settings, delivery: 1 - meanLoss(settings.loss) }));
}

function attributesOf(link: Link): WrittenSettings {
  const { from, to } = link;
  return {
    ...writtenSettings(link),
    ...(from.name !== DEFAULT_INTERFACE && { source_interface: from.name }),
    ...(to.name !== DEFAULT_INTERFACE && { target_interface: to.name }),
  };
}

/** A NetworkGraph with a link for each direction. */
export function toNetJson(plan: Plan): string {
  const nodes = [...plan.nodes.values()].map(({ name, interfaces, networks }) => ({
    id: name,
    local_addresses: interfaces.flatMap(({ addresses }) => addresses.map(addressOf)),
    ...(networks.length > 0 && { properties: { networks: networks.map(withLength) } }),
  }));
  const links = directionsOf(plan).map(({ link, reverse }) => {
    const etx = 1 / (deliveryRatio(link.settings) * (reverse ? deliveryRatio(reverse.settings) : 0));
    const cost = Number(Math.min(etx, BROKEN_ETX).toFixed(3));
    return { source: link.from.node, target: link.to.node, cost, properties: attributesOf(link) };
  });
  const graph = { type: "NetworkGraph", protocol: OWN_PROTOCOL, version: VERSION, metric: "ETX", label: plan.name };
  return `${JSON.stringify({ ...graph, nodes, links }, null, 2)}\n`;
}

/** A link that is the same both ways is one plain edge, and any other an arrow for each direction. */
export function toDot(plan: Plan): string {
  const quote = (text: string | number): string => `"${String(text).replace(/["\\]/g, "\\$&")}"`;
  const edges = directionsOf(plan).flatMap(({ link, reverse }) => {
    const settings = writtenSettings(link);
    const symmetric = reverse && JSON.stringify(settings) === JSON.stringify(writtenSettings(reverse));
    if (symmetric && link.from.port > link.to.port) return [];
    const label = Object.entries(settings)
      .map((setting) => setting.join(" "))
      .join(", ");
    const attributes = Object.entries({
      ...(!symmetric && { dir: "forward" }),
      ...attributesOf(link),
      ...(label && { label }),
    });
    const list = attributes.map(([key, value]) => `${key}=${quote(value)}`).join(", ");
    return [`${quote(link.from.node)} -- ${quote(link.to.node)}${list && ` [${list}]`}`];
  });
  const statements = [...[...plan.nodes.keys()].map(quote), ...edges];
  return `graph ${quote(plan.name)} {\n${statements.map((statement) => `  ${statement};\n`).join("")}}\n`;
}
