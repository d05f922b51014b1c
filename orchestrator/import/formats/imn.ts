// The .imn files of CORE's Tcl GUI, which it had up to version 8.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { ForeignFile } from "../reading/field.js";
import {
  canonicalId,
  type End,
  fail,
  finiteNumber,
  OUTSIDE_THE_LAB,
  type Quality,
  quoted,
  type Survey,
  type SurveyedNode,
} from "../reading/survey.js";
import { channelOf, onlySession, qualityOf, type Setting } from "./core-session.js";
import { Intake } from "./intake.js";
import { commandsIn, Entries, itemsOf, whereIs, type Word } from "./tcl.js";

const WIRED = ["lanswitch", "hub"];
const OUTSIDE = ["rj45", "tunnel", "ktunnel"];

/** Old files give a model's values without their names. */
const POSITIONAL: Record<string, string[]> = {
  basic_range: ["range", "bandwidth", "jitter", "delay", "error"],
  ns2script: ["file", "refresh_ms", "loop", "autostart", "map"],
};

interface Device {
  type: string;
  /** By peer: its interfaces that no link has taken yet. */
  ports: Map<string, string[]>;
}

interface Cable {
  where: string;
  entries: Entries;
}

/** An ns-2 script knows n5 as 5. */
const idOf = (name: string): string => name.replace(/^n(?=\d)/i, "");

export function readImn(files: ForeignFile[], survey: Survey): void {
  const { path, text } = onlySession(files, survey);
  const intake = new Intake(survey);
  intake.census.beginFile(path);
  const devices = new Map<string, Device>();
  const cables = new Map<string, Cable>();
  for (const [first, name, body] of commandsIn({ path, text, line: 1 })) {
    const [kind, where] = [first.text.toLowerCase(), whereIs(first)];
    if (kind !== "node" && kind !== "link") continue;
    if (!name || !body) fail(where, `expected "${kind} NAME { ... }"`);
    const entries = new Entries(body);
    if (kind === "link") {
      cables.set(name.text, { where, entries });
      continue;
    }
    const type = entries.list("type")[0]?.toLowerCase() ?? fail(where, 'this node needs a "type"');
    const ports = new Map<string, string[]>();
    for (const [port = "", peer = ""] of entries.all("interface-peer").map(itemsOf).reverse())
      entryOf(ports, peer, () => []).push(port);
    devices.set(name.text, { type, ports });
    if (type !== "pseudo") intake.node(nodeOf(name, type, entries, survey));
  }
  readLinks(cables, devices, intake);
}

function nodeOf(name: Word, type: string, entries: Entries, survey: Survey): SurveyedNode {
  const where = whereIs(name);
  const config = entries.all("network-config")[0]?.text ?? "";
  const label = canonicalId(/^[ \t]*hostname[ \t]+(.+)/im.exec(config)?.[1] ?? name.text);
  const node = { id: idOf(name.text), label };
  if (WIRED.includes(type)) return { ...node, shared: { quality: {} } };
  if (OUTSIDE.includes(type)) return { ...node, excluded: OUTSIDE_THE_LAB };
  if (type === "wlan") {
    const saved = modelSettings(entries, "basic_range");
    const setting: Setting = (key) => saved?.(key) ?? entries.list(key)[0];
    const model = /^[ \t]*emane\w*[ \t]*$/im.test(config) ? "other" : "basic_range";
    const script = modelSettings(entries, "ns2script");
    return { ...node, shared: channelOf({ where, name: label, model, setting, script }, survey) };
  }
  const [x, y] = entries.list("iconcoords").map((word) => finiteNumber(where, word));
  return { ...node, position: y === undefined ? undefined : [x!, y], addresses: addressesIn(config) };
}

function addressesIn(config: string): SurveyedNode["addresses"] {
  let port: string | undefined;
  const lines = config.matchAll(/^[ \t]*(?:interface[ \t]+(\S+)|ip(?:v6)?[ \t]+address[ \t]+([^\s/]+))/gim);
  return [...lines].flatMap(([, name, address]) => {
    port = name ?? port;
    return address ? { address, port } : [];
  });
}

function modelSettings(node: Entries, model: string): Setting | undefined {
  const blocks = node.all("custom-config").map((block) => new Entries(block));
  const config = blocks.find((block) => block.list("custom-config-id")[0]?.toLowerCase() === model)?.all("config")[0];
  if (!config) return undefined;
  const lines = config.text.trim().split("\n");
  const values = new Map(
    lines.map((line, index) => {
      const [, key = POSITIONAL[model]![index], value] = /^(?:(\w+)=)?(.*)/.exec(line.trim())!;
      return [key?.toLowerCase(), value];
    }),
  );
  return (key) => values.get(key) || undefined;
}

function readLinks(cables: Map<string, Cable>, devices: Map<string, Device>, intake: Intake): void {
  const namesOf = ({ where, entries }: Cable): [string, string] => {
    const names = entries.list("nodes");
    const unknown = names.find((name) => !devices.has(name));
    if (unknown !== undefined) fail(where, `there is no node ${quoted(unknown)}`);
    return names.length === 2 ? [names[0]!, names[1]!] : fail(where, 'a link needs two "nodes"');
  };
  const typeOf = (name: string): string => devices.get(name)!.type;
  const endOf = (name: string, peer: string): End => ({
    node: idOf(name),
    port: devices.get(name)!.ports.get(peer)?.pop(),
  });
  const joined = new Set<Cable>();
  for (const cable of cables.values()) {
    if (joined.has(cable)) continue;
    const { where, entries } = cable;
    const [one, peer] = namesOf(cable);
    // A link between two canvases is saved as two halves, which each end at a pseudo node.
    const half = cables.get(entries.list("mirror")[0] ?? "");
    const [other, itsPeer] = half ? namesOf(half) : [peer, one];
    if (half) joined.add(half);
    if ([one, other].map(typeOf).includes("pseudo")) fail(where, 'a link to another canvas needs its "mirror"');
    // CORE gives a radio its network's settings, and not those of the line that is drawn to it.
    const isRadio = [one, other].map(typeOf).includes("wlan");
    const quality = (side: number): Quality =>
      isRadio ? {} : qualityOf(where, (key) => entries.list(key)[side] ?? entries.list(key)[0]);
    const [from, to] = [endOf(one, peer), endOf(other, itsPeer)];
    intake.link({ from, to, forward: quality(0), backward: quality(1), type: isRadio ? "wifi" : "wired" });
  }
}
