// Every node that a scenario names anywhere, with its interfaces and their addresses.
import type { Path } from "../../daemon/input/schema-paths.js";
import type { Source } from "../../daemon/input/source.js";
import { autoconfSchema } from "../../daemon/protocols/autoconf/config.js";
import { assignsIn } from "../../daemon/protocols/autoconf/scope.js";
import { addressOf, type Family, FAMILY_NAME, familyOf, isLinkLocal } from "../../daemon/wire/address.js";
import { formatMac } from "../../daemon/wire/mac.js";
import { AddressPool, linkLocalOf } from "../model/addressing.js";
import type { CableEnd, PlannedInterface, PlannedNode } from "../model/topology.js";
import { mergeSettings, plainPrefixes } from "../routers/settings.js";
import { checkTlsFiles } from "../routers/tls-files.js";
import { LIMITS } from "./limits.js";
import { hasRadio } from "./mobility.js";
import { DEFAULT_INTERFACE } from "./notation.js";
import { noSuchNode } from "./references.js";
import { generatedName, type NamedLink } from "./resolve-links.js";
import { DEFAULT_MODEM, UNDESCRIBED_NODE, type WrittenNode, type WrittenScenario } from "./schema.js";

export const SMALLEST_IPV6_MTU = 1280;

export function writtenNode({ nodes }: WrittenScenario, name: string): WrittenNode {
  return Object.hasOwn(nodes, name) ? nodes[name]! : UNDESCRIBED_NODE;
}

function listed(addresses: WrittenNode["addresses"] = []): string[] {
  return addresses === "none" ? [] : addresses;
}

export function resolveNodes(
  source: Source,
  scenario: WrittenScenario,
  links: readonly NamedLink[],
): Map<string, PlannedNode> {
  const names = interfaceNamesByNode(source, scenario, links);
  const pool = new AddressPool(givenAddresses(source, scenario, names), names.size);
  const nodes = new Map<string, PlannedNode>();
  let ports = 0;
  for (const [name, interfaceNames] of names) {
    const written = writtenNode(scenario, name);
    const { families = scenario.families } = written;
    const number = nodes.size + 1;
    const selfAddressed = selfAddressedFamilies(scenario, written, families);
    const interfaces = interfaceNames.map((interfaceName, position): PlannedInterface => {
      const own = (Object.hasOwn(written.interfaces, interfaceName) && written.interfaces[interfaceName]) || {};
      // What is written on the node itself is for its first interface.
      const shared = position === 0 ? written : undefined;
      const given = [...listed(shared?.addresses), ...listed(own.addresses)];
      const bare = own.addresses === "none" ? families : own.manet === false ? [] : selfAddressed;
      const mtu = own.mtu ?? written.mtu ?? scenario.defaults.mtu;
      if (mtu < SMALLEST_IPV6_MTU && families.includes("ipv6")) {
        const path = own.mtu
          ? ["nodes", name, "interfaces", interfaceName]
          : written.mtu
            ? ["nodes", name]
            : ["defaults"];
        source.fail([...path, "mtu"], `IPv6 needs an MTU of ${SMALLEST_IPV6_MTU}; raise it, or set "families: [ipv4]"`);
      }
      const missing = families.filter(
        (family) =>
          !bare.includes(family) && !given.some((address) => familyOf(address) === family && !isLinkLocal(address)),
      );
      const addresses = [...given, ...missing.map((family) => pool.assign(family, number, position))];
      const mac = own.mac ?? shared?.mac ?? pool.assign("mac", number, position);
      return { node: name, name: interfaceName, port: ++ports, mac, mtu, addresses, manet: own.manet ?? true };
    });
    const networks = plainPrefixes(written.networks);
    nodes.set(name, { name, number, families, interfaces, networks, routes: [], gateway: written.gateway?.node });
    if (selfAddressed.length > 0) nodes.get(name)!.selfAddressed = selfAddressed;
    planModems(source, scenario, nodes.get(name)!, written);
  }
  const planned = ({ node, interfaceName = DEFAULT_INTERFACE }: NamedLink["from"]): PlannedInterface =>
    nodes.get(node)!.interfaces.find(({ name }) => name === interfaceName)!;
  for (const { from, to } of links.filter(({ toPeer }) => toPeer)) {
    const { mac, addresses } = planned(to);
    (planned(from).peers ??= []).push({ mac, addresses });
  }
  return nodes;
}

/** Generated nodes come first, then those that are described, then those that only a link names. */
function interfaceNamesByNode(
  source: Source,
  scenario: WrittenScenario,
  links: readonly NamedLink[],
): Map<string, string[]> {
  const found = new Map<string, Set<string>>();
  const note = (node: string, interfaceNames: string[], path: Path): void => {
    const known = found.get(node) ?? new Set();
    found.set(node, known);
    for (const name of interfaceNames) known.add(name);
    if (found.size > LIMITS.nodes) source.fail(path, `more than the limit of ${LIMITS.nodes} nodes`);
    if (known.size > LIMITS.interfacesPerNode)
      source.fail(path, `"${node}" has more than the limit of ${LIMITS.interfacesPerNode} interfaces`);
  };
  for (let number = 1; number <= (scenario.generate?.nodes ?? 0); number++)
    note(generatedName(number), [], ["generate"]);
  for (const [name, { interfaces }] of Object.entries(scenario.nodes))
    note(name, Object.keys(interfaces), ["nodes", name]);
  for (const { from, to, path } of links) {
    for (const { node, interfaceName = DEFAULT_INTERFACE } of [from, to]) note(node, [interfaceName], path);
  }
  for (const [name, { nodes = [] }] of Object.entries(scenario.channels)) {
    for (const [index, node] of nodes.entries()) {
      const path = ["channels", name, "nodes", index];
      if (!found.has(node)) source.fail(path, noSuchNode(node, { nodes: found }));
      note(node, [name], path);
    }
  }
  if (found.size === 0) source.fail([], 'the scenario has no nodes: give "generate", "nodes" or "links"');
  const defaultHasReach = scenario.wifi !== undefined || scenario.mobility?.range !== undefined;
  return new Map(
    [...found].map(([node, names]) => {
      const written = writtenNode(scenario, node);
      const onlyElsewhere =
        !defaultHasReach &&
        written.range === undefined &&
        [...names].some((name) => Object.hasOwn(scenario.channels, name));
      const byDefault =
        names.delete(DEFAULT_INTERFACE) || names.size === 0 || (hasRadio(scenario, written) && !onlyElsewhere);
      return [node, byDefault ? [DEFAULT_INTERFACE, ...names] : [...names]];
    }),
  );
}

/** Checks what the scenario hands out itself, and lists it. */
function givenAddresses(source: Source, scenario: WrittenScenario, interfaceNames: Map<string, string[]>): string[] {
  const owners = new Map<string, string>();
  const networks: string[] = [];
  for (const [name, node] of Object.entries(scenario.nodes)) {
    const requireFamily = (prefix: string, path: Path): void => {
      if ((node.families ?? scenario.families).includes(familyOf(prefix))) return;
      source.fail(path, `${prefix} is ${FAMILY_NAME[familyOf(prefix)]}, which "families" leaves out`);
    };
    const claim = (address: string, path: Path, mayRepeat = false): void => {
      if (owners.has(address) && !(mayRepeat && owners.get(address) === name))
        source.fail(path, `${address} is already given to "${owners.get(address)}"`);
      owners.set(address, name);
    };
    const placed = new Set<string>();
    const places = [
      { path: ["nodes", name], on: interfaceNames.get(name)![0], ...node },
      ...Object.entries(node.interfaces).map(([on, own]) => ({ path: ["nodes", name, "interfaces", on], on, ...own })),
    ];
    for (const { path, on, addresses, mac } of places) {
      if (mac) claim(mac, [...path, "mac"]);
      for (const [index, prefix] of listed(addresses).entries()) {
        requireFamily(prefix, [...path, "addresses", index]);
        // One of these need be unique only on its link.
        if (isLinkLocal(prefix)) continue;
        // A router may have one address on several interfaces (RFC 6130 §6), but only once on each.
        const place = `${addressOf(prefix)} ${on}`;
        claim(addressOf(prefix), [...path, "addresses", index], !placed.has(place));
        placed.add(place);
      }
    }
    for (const [index, { prefix }] of node.networks.entries()) {
      requireFamily(prefix, ["nodes", name, "networks", index]);
      networks.push(prefix);
    }
  }
  return [...owners.keys(), ...networks];
}

// Which nodes get no address from the lab, because they are to find their own.

let schema: ReturnType<typeof autoconfSchema> | undefined;

/** The families in which `addresses: none` or the node's `autoconf` leaves its MANET interfaces bare. */
function selfAddressedFamilies({ defaults }: WrittenScenario, node: WrittenNode, families: Family[]): Family[] {
  if (node.addresses === "none") return families;
  if (node.gateway || (node.router ?? defaults.router) !== "manetd") return [];
  const { autoconf } = mergeSettings(defaults.router === "manetd" ? defaults.config : {}, node.config);
  if (!autoconf) return [];
  // Settings that are wrong are reported when the node's router is prepared.
  const { data: settings } = (schema ??= autoconfSchema()).safeParse(autoconf);
  return families.filter((family) => !settings || assignsIn(settings, family));
}

// Which interfaces have a radio, and the cable between each radio and its node.

/** Each cable has a /30 from 169.254.1.0 on. */
const MAX_CABLES = 254 * 64;

/** A node whose config has `dlep` gets a modem without asking for one. */
function planModems(source: Source, scenario: WrittenScenario, node: PlannedNode, written: WrittenNode): void {
  const { defaults } = scenario;
  const { dlep = false } = mergeSettings(defaults.config, written.config);
  const runsManetd = (written.router ?? defaults.router) === "manetd";
  const settings = written.modem ?? defaults.modem ?? (dlep !== false && runsManetd && DEFAULT_MODEM);
  if (!settings) return;
  const path = written.modem ? ["nodes", node.name, "modem"] : ["defaults", "modem"];
  const families = [...new Set(settings.families ?? node.families)];
  const lacking = families.find((family) => !node.families.includes(family));
  if (lacking) source.fail([...path, "families"], `"${node.name}" has no ${FAMILY_NAME[lacking]}`);
  checkTlsFiles(settings.tls, (message) => source.error([{ path: [...path, "tls"], message }]));
  for (const [position, own] of node.interfaces.entries()) {
    if (!own.manet) continue;
    const via = `dlep${position}`;
    if (node.interfaces.some(({ name }) => name === via))
      source.fail(["nodes", node.name], `"${via}" is the name of the cable to the modem of ${own.name}`);
    if (own.port >= MAX_CABLES) source.fail(path, `only the first ${MAX_CABLES - 1} interfaces can have a modem`);
    const end = (side: number): CableEnd => {
      const mac = formatMac(Uint8Array.of(6, 0, 0, side, own.port >> 8, own.port & 0xff));
      const ipv4 = `169.254.${1 + (own.port >> 6)}.${4 * (own.port & 63) + side}`;
      const addresses = families.map((family) => (family === "ipv4" ? ipv4 : linkLocalOf(mac)));
      return { mac, addresses, assigned: families.includes("ipv4") ? [`${ipv4}/30`] : [] };
    };
    own.modem = { settings, via, router: end(2), modem: end(1) };
  }
}
