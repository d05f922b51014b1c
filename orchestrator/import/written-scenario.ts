// The imported network as a scenario file holds it.
import { formatDuration } from "../../daemon/input/values.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import {
  type Address,
  type Family,
  familyOf,
  formatPrefix,
  isRoutable,
  networkOf,
  parsePrefix,
  type Prefix,
  prefixParts,
  withLength,
} from "../../daemon/wire/address.js";
import type { Point } from "../model/wifi.js";
import { SCENARIO_VERSION } from "../scenario/schema.js";
import { DEFAULT_INTERFACE } from "../scenario/notation.js";
import type { Waypoint } from "../scenario/movement.js";
import { InterfaceNames, nameNodes } from "./identities.js";
import type { SettledLink } from "./merge-links.js";
import { asAddress, type End, type Notes, type Survey, type SurveyedNode } from "./reading/survey.js";
import { type FlatNetwork, placeOf, toCentimetres } from "./shared-media.js";
import { differences, settingsOf, writeLinks, type WrittenSettings } from "./written-links.js";

/** Field networks are large and lossy, and a run ends as soon as it has converged. */
const CONVERGENCE_TIMEOUT = "5min";

const WIFI = /wi-?fi|wireless|wlan|radio|802\.?11/i;

/** A mesh measures its links with broadcasts, which are sent once. */
const WIFI_RETRIES = { retries: 6 };

export function writeScenario(
  network: FlatNetwork,
  name: string,
  { notes, options, isFromMesh }: Survey,
): Record<string, unknown> {
  const { anonymize = false } = options;
  const { mobile } = network;
  const nodes = [...network.nodes.values()];
  const names = nameNodes(nodes, anonymize, notes);
  const addressing = addressNodes(nodes, anonymize, notes);
  const interfaces = new InterfaceNames(mobile?.radios ?? [], anonymize);
  const endText = (end: End): string => {
    const own = interfaces.of(end);
    return own === DEFAULT_INTERFACE ? names.get(end.node)! : `${names.get(end.node)}:${own}`;
  };
  // Links that come and go with distance take the scenario's default settings.
  const defaults = mobile && settingsOf(mobile.medium.shared!.quality, notes);
  const fixed = network.links.filter(({ medium }) => !mobile || medium !== mobile.medium);
  // An emulator's channel loses what its file says, and no less.
  const isWifi = ({ type, medium }: SettledLink): boolean =>
    !medium && (type === undefined ? isFromMesh : WIFI.test(type));
  const allWifi = !mobile && fixed.length > 0 && fixed.every(isWifi);
  if (fixed.some(isWifi)) notes.remark("assumed", "Wi-Fi links try a unicast frame seven times");
  const extras = (link: SettledLink): WrittenSettings => (isWifi(link) && !allWifi ? WIFI_RETRIES : {});
  const links = writeLinks(fixed, { endText, defaults, notes, extras });
  const linked = new Set(fixed.flatMap(({ from, to }) => [from.node, to.node]));

  let restsAt = 0;
  const described = nodes.flatMap((node): [string, object][] => {
    const { addresses, networks } = addressing.get(node.id)!;
    const waypoints = mobile?.radios.has(node.id) ? tidyWaypoints(node) : undefined;
    restsAt = Math.max(restsAt, waypoints?.at(-1)?.at ?? 0);
    const written = withoutEmpty({
      ...(!anonymize && placeAddresses(node, addresses, interfaces)),
      networks,
      position: waypoints && placeOf(node),
      waypoints: waypoints?.map(({ at, to }) => ({ at: formatDuration(at), to })),
    });
    return linked.has(node.id) && Object.keys(written).length === 0 ? [] : [[names.get(node.id)!, written]];
  });

  return withoutEmpty({
    version: SCENARIO_VERSION,
    name,
    families: onlyFamily([...addressing.values()]),
    defaults: withoutEmpty({ link: allWifi ? WIFI_RETRIES : defaults && differences(defaults) }),
    mobility: mobile && { range: mobile.range },
    nodes: Object.fromEntries(described),
    links,
    steps: [
      ...(restsAt > 0 ? [{ wait: formatDuration(restsAt) }] : []),
      { expect: "converged", within: CONVERGENCE_TIMEOUT },
    ],
  });
}

function withoutEmpty(map: Record<string, object | string | number | undefined>): Record<string, unknown> {
  const kept = ([, value]: [string, unknown]): boolean =>
    typeof value === "object" ? Object.keys(value!).length > 0 : value !== undefined;
  return Object.fromEntries(Object.entries(map).filter(kept));
}

function placeAddresses({ id }: SurveyedNode, addresses: Addressing["addresses"], names: InterfaceNames): object {
  const own: string[] = [];
  const interfaces = new Map<string, { addresses: string[] }>();
  for (const { address, port } of addresses) {
    const name = port === undefined ? DEFAULT_INTERFACE : names.known({ node: id, port });
    if (name === DEFAULT_INTERFACE) own.push(withLength(address));
    else if (name)
      interfaces.set(name, { addresses: [...(interfaces.get(name)?.addresses ?? []), withLength(address)] });
  }
  return { addresses: own, interfaces: Object.fromEntries(interfaces) };
}

/** A network whose every node is known by one family's addresses ran only that family. */
function onlyFamily(all: Addressing[]): string[] | undefined {
  const families = new Set(
    all.flatMap(({ addresses, networks }) => [...addresses.map(({ address }) => address), ...networks]).map(familyOf),
  );
  return families.size === 1 && all.every(({ addresses }) => addresses.length > 0) ? [...families] : undefined;
}

/** In whole milliseconds and centimetres, each later than the last, and without those that say nothing. */
function tidyWaypoints(node: SurveyedNode): Waypoint[] {
  const tidy: Waypoint[] = [{ at: 0, to: placeOf(node) }];
  const isAt = (place: Point, waypoint: Waypoint | undefined): boolean => String(place) === String(waypoint?.to);
  for (const waypoint of node.track?.waypoints ?? []) {
    const [at, to] = [Math.round(waypoint.at), waypoint.to.map(toCentimetres) as Point];
    if (isAt(to, tidy.at(-1)) && at <= tidy.at(-1)!.at) continue;
    if (isAt(to, tidy.at(-1)) && isAt(to, tidy.at(-2))) tidy.pop();
    tidy.push({ at: Math.max(at, tidy.at(-1)!.at + 1), to });
  }
  if (isAt(tidy.at(-1)!.to, tidy.at(-2))) tidy.pop();
  return tidy.slice(1);
}

// The addresses and attached networks that go into the scenario.

export interface Addressing {
  addresses: { address: Address; port: string | undefined }[];
  networks: string[];
}

/** By node. Each interface keeps one address of a family, and only one that no other node has. */
function addressNodes(nodes: SurveyedNode[], anonymize: boolean, notes: Notes): Map<string, Addressing> {
  const candidatesOf = ({ id, aliases = [], addresses = [] }: SurveyedNode): Addressing["addresses"] =>
    [...[id, ...aliases].map((address) => ({ address, port: undefined })), ...addresses].flatMap(
      ({ address, port }) => {
        const parsed = asAddress(address);
        return parsed && isRoutable(parsed) ? [{ address: parsed, port }] : [];
      },
    );
  const candidates = new Map(nodes.map((node) => [node, candidatesOf(node)]));
  const owners = new Map<Address, Set<string>>();
  for (const [{ id }, own] of candidates)
    for (const { address } of own) entryOf(owners, address, () => new Set()).add(id);

  const anonymized = anonymize ? networkAnonymizer() : (network: Prefix) => network;
  const placed = new Set<Address>();
  return new Map(
    nodes.map((node): [string, Addressing] => {
      const slots = new Map<string, Addressing["addresses"][number]>();
      for (const { address, port } of candidates.get(node)!) {
        if (placed.has(address)) continue;
        const slot = `${familyOf(address)} ${port}`;
        const shared = owners.get(address)!.size > 1 && address !== node.id;
        if (!shared) placed.add(address);
        if (shared || slots.has(slot))
          notes.count("dropped", "addresses that are shared, or not a node's first", address);
        else slots.set(slot, { address, port });
      }
      const networks = [...new Set(node.networks?.flatMap((written) => routableNetwork(written, notes)))];
      return [node.id, { addresses: [...slots.values()], networks: networks.map(anonymized).map(withLength) }];
    }),
  );
}

function routableNetwork(written: string, notes: Notes): Prefix[] {
  const prefix = parsePrefix(written);
  if (prefix && isRoutable(networkOf(prefix))) return [networkOf(prefix)];
  notes.count("dropped", "attached networks that cannot be routed", written);
  return [];
}

/** Each network gets the next /28 of 100.64.0.0/10 or the next /64 of 2001:db8::/32. A default route tells nothing. */
function networkAnonymizer(): (network: Prefix) => Prefix {
  const replacements = new Map<Prefix, Prefix>();
  const fresh = (family: Family): Prefix => {
    const bytes = Buffer.alloc(family === "ipv4" ? 4 : 16);
    bytes.writeUInt32BE(family === "ipv4" ? 0x64400000 + 16 * replacements.size : 0x20010db8);
    if (family === "ipv6") bytes.writeUInt32BE(replacements.size + 1, 4);
    return formatPrefix(bytes, family === "ipv4" ? 28 : 64);
  };
  return (network) =>
    prefixParts(network).length === 0 ? network : entryOf(replacements, network, () => fresh(familyOf(network)));
}
