// Which interfaces are on which channel. A channel has the name that its interfaces have.
import type { Path } from "../../daemon/input/schema-paths.js";
import type { Source } from "../../daemon/input/source.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import {
  type Direction,
  interfacesOf,
  nameOfInterface,
  type PlannedInterface,
  type Topology,
} from "../model/topology.js";
import { DEFAULT_INTERFACE } from "./notation.js";
import type { WrittenScenario } from "./schema.js";
import type { WrittenWifi } from "./wifi-schema.js";

export interface Channel {
  name: string;
  wifi?: WrittenWifi;
  range?: number;
  clear: number;
  /** Where its `range` is, or would be. */
  path: Path;
}

export function channelsOf({ wifi, mobility, channels }: WrittenScenario): Channel[] {
  return [
    { name: DEFAULT_INTERFACE, wifi, range: mobility?.range, clear: mobility?.clear ?? 1, path: ["mobility"] },
    ...Object.entries(channels).map(([name, channel]) => ({ name, ...channel, path: ["channels", name] })),
  ];
}

export function wifiPath(channel: string): Path {
  return channel === DEFAULT_INTERFACE ? ["wifi"] : ["channels", channel, "wifi"];
}

/** Why there can be no such link, if there can be none. */
export function channelMismatch({ from, to }: Direction): string | undefined {
  if (from.wifi?.channel === to.wifi?.channel) return undefined;
  const tell = (own: PlannedInterface): string =>
    `${nameOfInterface(own)} is ${own.wifi ? `on the Wi-Fi channel ${own.wifi.channel}` : "not Wi-Fi"}`;
  return `${tell(from)}, and ${tell(to)}`;
}

/** An interface of another name joins the channel of the radios that it is linked with. */
export function assignWifi(source: Source, scenario: WrittenScenario, topology: Topology): void {
  const channels = new Map(channelsOf(scenario).map((channel) => [channel.name, channel]));
  const interfaces = interfacesOf(topology);
  const join = (own: PlannedInterface, channel: string): void => {
    const { settings, power } = channels.get(channel)!.wifi!;
    own.wifi = { channel, settings, power: scenario.nodes[own.node]?.power ?? power };
  };
  const unused = [...channels.values()].slice(1).find(({ name }) => !interfaces.some((own) => own.name === name));
  if (unused) source.fail(unused.path, `no node has an interface "${unused.name}"; list those that do under "nodes"`);
  const radios = interfaces.filter(({ name }) => channels.get(name)?.wifi);
  if (scenario.wifi && !radios.some(({ name }) => name === DEFAULT_INTERFACE))
    source.fail(
      ["wifi"],
      `this is for interfaces named ${DEFAULT_INTERFACE}, and there is none; write "channels: { ${interfaces[0]!.name}: { wifi: ... } }"`,
    );
  for (const own of radios) join(own, own.name);
  const linked = new Map<PlannedInterface, PlannedInterface[]>();
  for (const { from, to } of radios.length > 0 ? topology.links : []) {
    entryOf(linked, from, () => []).push(to);
    entryOf(linked, to, () => []).push(from);
  }
  for (const from of radios) {
    for (const to of linked.get(from) ?? []) {
      if (!to.wifi) join(radios[radios.push(to) - 1]!, from.wifi!.channel);
      const mismatch = channelMismatch({ from, to });
      if (mismatch) source.fail(["links"], `a link cannot join two channels: ${mismatch}`);
    }
  }
}
