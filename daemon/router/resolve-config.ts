// From a config as written to one in which every setting has its value and meets the RFCs' constraints.
import type { Problem } from "../input/problems.js";
import type { Path } from "../input/schema-paths.js";
import type { Source } from "../input/source.js";
import { autoconfProblems } from "../protocols/autoconf/config.js";
import { ByInterface, isPattern } from "../protocols/common/by-interface.js";
import { entryOf } from "../protocols/common/collections.js";
import { dlepProblems, promptHellos, promptTcs } from "../protocols/dlep/config.js";
import { describeTarget } from "../protocols/host/route-key.js";
import { MAX_INTERFACES } from "../protocols/multicast/config.js";
import { idleTiming } from "../protocols/multipath/config.js";
import { resolveNhdp, resolveNhdpInterface } from "../protocols/nhdp/config.js";
import { resolveOlsrv2 } from "../protocols/olsrv2/config.js";
import { addressInTc } from "../protocols/olsrv2/messages.js";
import { LONGEST_ON_THE_WIRE, type Refuse } from "../protocols/schemas/timing.js";
import { FAMILY_NAME, familyOf, isRoutable, overlaps } from "../wire/address.js";
import { configSchema, type WrittenConfig, type WrittenInterface } from "./config-schema.js";
import type { Config, InterfaceConfig } from "./config.js";
import { onDemandProblems } from "./on-demand-config.js";

/** `namedInterfaces` come from the command line, and are added to the file's. */
export function resolveConfig(source: Source, namedInterfaces: readonly string[] = []): Config {
  const written = source.parse(configSchema);
  if (written.aodvv2 && (source.value as { olsrv2?: unknown }).olsrv2 === undefined) written.olsrv2 = undefined;
  const problems: Problem[] = [];
  const refuseIn =
    (section: object, path: Path): Refuse =>
    (message, ...keys) => {
      const key = keys.find((candidate) => candidate in section);
      // Interfaces inherit settings, and with them their faults.
      if (problems.some((problem) => problem.message === message)) return;
      problems.push({ path: key === undefined ? path : [...path, key], message });
    };

  const defaults = resolveNhdpInterface(promptHellos(written.dlep, written.nhdp), refuseIn(written.nhdp, ["nhdp"]));
  const interfaces = new ByInterface<InterfaceConfig>();
  for (const [name, own] of interfaceEntries(written, namedInterfaces)) {
    const refuse = refuseIn(own.nhdp, ["interfaces", name, "nhdp"]);
    const nhdp = resolveNhdpInterface(promptHellos(written.dlep, { ...written.nhdp, ...own.nhdp }), refuse);
    const { manet, metric = written.metric, peers, announce = written.announce } = own;
    interfaces.set(name, {
      manet,
      nhdp,
      metric,
      ...(peers && { peers: [...new Set(peers)] }),
      ...(announce && { announce }),
    });
    if (peers && !manet)
      problems.push({ path: ["interfaces", name, "peers"], message: 'no message is sent with "manet: false"' });
  }
  if (![...interfaces.values()].some(({ manet }) => manet)) {
    const message = 'no MANET interface: name one under "interfaces" or on the command line';
    problems.push({ path: ["interfaces"], message });
  }
  const olsrv2 = written.olsrv2
    ? resolveOlsrv2(promptTcs(written.dlep, written.olsrv2), defaults.timing, refuseIn(written.olsrv2, ["olsrv2"]))
    : undefined;
  problems.push(...addressProblems(written), ...sharedMetricProblems(written));
  if (written.redistribute && !olsrv2)
    problems.push({ path: ["redistribute"], message: '"redistribute" needs OLSRv2, which is switched off' });
  problems.push(...dlepProblems(written.dlep, interfaces), ...onDemandProblems(written));
  if (written.autoconf) problems.push(...autoconfProblems(written.autoconf, written.families, interfaces));
  problems.push(...multicastProblems(written, interfaces, olsrv2 !== undefined));
  problems.push(...steeringProblems({ ...written, interfaces, olsrv2 }));
  if (problems.length > 0) throw source.error(problems);

  const { version, metric, ...rest } = written;
  const families = [...new Set(written.families)];
  return {
    ...rest,
    security: written.security,
    families,
    interfaces,
    nhdp: resolveNhdp(written.nhdp, defaults),
    ...(hasNhdpSection(source.value) && { nhdpWritten: true }),
    olsrv2,
  };
}

/** Of the file as it was before its defaults were filled in, at the top or for an interface. */
function hasNhdpSection(file: unknown): boolean {
  const { interfaces } = (file ?? {}) as { interfaces?: Record<string, unknown> };
  return [file, ...Object.values(interfaces ?? {})].some((part) => (part as { nhdp?: unknown })?.nhdp !== undefined);
}

function interfaceEntries({ interfaces }: WrittenConfig, named: readonly string[]): Map<string, WrittenInterface> {
  const plain = (name: string): [string, WrittenInterface] => [name, { manet: true, nhdp: {} }];
  const listed = Array.isArray(interfaces) ? interfaces.map(plain) : Object.entries(interfaces);
  // A name on the command line must not take an interface from the pattern that has its settings.
  const filed = new ByInterface(listed);
  return new Map([...named.filter((name) => filed.isWritten(name) || !filed.has(name)).map(plain), ...listed]);
}

function* addressProblems({ networks, originators, families, olsrv2, aodvv2 }: WrittenConfig): Iterable<Problem> {
  const lists = { networks: networks.map(({ prefix }) => prefix), originators };
  for (const [key, prefixes] of Object.entries(lists)) {
    const seen = new Set<string>();
    for (const [index, prefix] of prefixes.entries()) {
      const path = [key, index];
      const name = FAMILY_NAME[familyOf(prefix)];
      const identity =
        key === "networks"
          ? describeTarget({ destination: prefix, from: networks[index]!.from })
          : `an ${name} originator`;
      const served = olsrv2 || (aodvv2 && key === "networks" && networks[index]!.from === undefined);
      if (!served) yield { path, message: `"${key}" needs OLSRv2, which is switched off` };
      else if (!families.includes(familyOf(prefix)))
        yield { path, message: `${prefix} is ${name}, which "families" leaves out` };
      else if (!isRoutable(prefix)) yield { path, message: `${prefix} cannot identify a router across the network` };
      else if (seen.has(identity)) yield { path, message: `${identity} is given twice` };
      seen.add(identity);
    }
  }
}

/** An address in a TC has one metric, however many networks it stands for (RFC 7181 §16.3.1). */
function* sharedMetricProblems({ networks }: WrittenConfig): Iterable<Problem> {
  const firsts = new Map<string, WrittenConfig["networks"][number]>();
  for (const [index, network] of networks.entries()) {
    const first = entryOf(firsts, addressInTc(network.prefix, network.from), () => network);
    if (first.metric === network.metric || (first.prefix === network.prefix && first.from === network.from)) continue;
    const other = describeTarget({ destination: first.prefix, from: first.from });
    yield {
      path: ["networks", index],
      message: `this shares an address in TCs with ${other}, so give both one metric`,
    };
  }
}

// What the `smf`, `odmrp` and `multicast` sections demand of one another.

function* multicastProblems(
  { smf, odmrp, multicast }: WrittenConfig,
  interfaces: ReadonlyMap<string, { manet: boolean }>,
  runsOlsrv2: boolean,
): Iterable<Problem> {
  if (!smf && !odmrp) {
    if (multicast) yield { path: ["multicast"], message: '"multicast" needs "smf" or "odmrp", and neither is on' };
    return;
  }
  if (smf && odmrp && !smf.groups && !odmrp.groups)
    yield { path: ["odmrp"], message: 'a group belongs to SMF or to ODMRP: give "groups" to one of them, or both' };
  for (const [index, group] of (odmrp?.groups ?? []).entries()) {
    const other = smf?.groups?.find((prefix) => overlaps(prefix, group));
    if (other === undefined) continue;
    const message = `${group} overlaps SMF's ${other}; a group belongs to SMF or to ODMRP, and not to both`;
    yield { path: ["odmrp", "groups", index], message };
  }
  if (odmrp?.flooding === "smf" && !smf)
    yield { path: ["odmrp", "flooding"], message: 'flooding over SMF\'s relays needs an "smf" section' };
  if (smf?.mprs === "olsrv2" && !runsOlsrv2)
    yield { path: ["smf", "mprs"], message: "this needs OLSRv2, which is switched off" };
  for (const name of [...interfaces.keys()].filter(isPattern))
    yield {
      path: ["interfaces", name],
      atKey: true,
      message: `multicast serves at most ${MAX_INTERFACES} interfaces, so name each`,
    };
  if (interfaces.size > MAX_INTERFACES)
    yield { path: ["interfaces"], message: `multicast serves at most ${MAX_INTERFACES} interfaces` };
  for (const [name, { role = "none" }] of Object.entries(multicast?.interfaces ?? {})) {
    const path = ["multicast", "interfaces", name];
    const manet = interfaces.get(name)?.manet;
    if (manet === undefined) yield { path, atKey: true, message: `"${name}" is not among the router's "interfaces"` };
    else if (role !== "none" && manet !== (role === "mesh"))
      yield { path: [...path, "role"], message: `the role "${role}" needs "manet: ${!manet}" on ${name}` };
  }
}

// What the sections that route by DSCP must agree on, between themselves and with the rest of the config.

type Sections = Pick<Config, "topologies" | "multipath" | "olsrv2" | "interfaces" | "networks" | "kernel">;

function* steeringProblems(config: Sections): Iterable<Problem> {
  const { topologies = [], multipath, olsrv2, interfaces, networks, kernel } = config;
  if (!olsrv2) {
    for (const key of ["topologies", "multipath"] as const)
      if (config[key]) yield { path: [key], message: `"${key}" needs OLSRv2, which is switched off` };
    return;
  }
  const owners = new Map([
    [`table ${kernel.table}`, "the default topology"],
    [`metric type ${olsrv2.metricType}`, "the default topology"],
  ]);
  if (kernel.defaultRouteTable !== undefined) owners.set(`table ${kernel.defaultRouteTable}`, "the default topology");
  function* claim(what: string, owner: string, path: Path): Iterable<Problem> {
    if (owners.has(what)) yield { path, message: `${what} belongs to ${owners.get(what)} already` };
    else owners.set(what, owner);
  }

  for (const { name, metricType, table, dscp, interfaces: named = {}, networks: figures } of topologies) {
    const [owner, path] = [`the topology "${name}"`, ["topologies", name]];
    yield* claim(`metric type ${metricType}`, owner, [...path, "metricType"]);
    yield* claim(`table ${table}`, owner, [...path, "table"]);
    for (const one of dscp) yield* claim(`DSCP ${one}`, owner, [...path, "dscp"]);
    for (const unknown of Object.keys(named).filter((one) => !interfaces.get(one)?.manet))
      yield { path: [...path, "interfaces"], message: `${unknown} is not a MANET interface of this router` };
    for (const [index, { prefix }] of figures.entries()) {
      if (!networks.some((own) => own.prefix === prefix && own.from === undefined))
        yield { path: [...path, "networks", index], message: `${prefix} is not among the router's "networks"` };
    }
  }

  if (!multipath) return;
  yield* claim(`table ${multipath.table}`, "multipath", ["multipath", "table"]);
  for (const key of ["perFlow", "perPacket"] as const)
    for (const one of multipath[key]) yield* claim(`DSCP ${one}`, `multipath's ${key}`, ["multipath", key]);
  const { interval, validity: holdTime } = idleTiming(multipath, olsrv2.timing.interval);
  if (interval < olsrv2.timing.interval)
    yield { path: ["multipath", "tcInterval"], message: "must be at least OLSRv2's tcInterval" };
  if (holdTime <= interval || holdTime > LONGEST_ON_THE_WIRE[1])
    yield { path: ["multipath", "holdTime"], message: "must be more than multipath's tcInterval, and fit a TC" };
}
