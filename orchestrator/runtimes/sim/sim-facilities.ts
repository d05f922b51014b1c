// The facilities of a simulated router.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { EXPIRED } from "../../../daemon/protocols/common/timers.js";
import { type PlacedAddress, placeKey } from "../../../daemon/protocols/host/addresses.js";
import type { Timer } from "../../../daemon/protocols/host/context.js";
import type { OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import { type NeighborFailed, type ProbeTiming, probeTiming } from "../../../daemon/protocols/host/forwarding-watch.js";
import type { NeighborResolution } from "../../../daemon/protocols/host/on-link.js";
import type { LinkOptions, LinkReceiver, Mac, PacketLink, Tunnel } from "../../../daemon/protocols/host/packets.js";
import { STEERING_PRIORITY } from "../../../daemon/protocols/host/steering.js";
import {
  type Address,
  addressOf,
  contains,
  type Family,
  familyOf,
  isLinkLocalGroup,
  isMulticast,
  type Prefix,
} from "../../../daemon/wire/address.js";
import { LL_MANET_ROUTERS } from "../../../daemon/wire/code-points.js";
import { isGroupMessage } from "../../../daemon/wire/group-messages.js";
import { ECHO_TYPE, ICMP_PROTOCOL, type IpPacket, readIpPacket } from "../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Rule } from "../../oracle/fib.js";
import { foreignRoutes } from "../../oracle/system-routes.js";
import type { SimFacilities, SimHost } from "./sim-host.js";
import type { SimKernel } from "./sim-kernel.js";
import type { Departure } from "./sim-link-layer.js";
import { openSimOnLink } from "./sim-on-link.js";
import type { Tap } from "./sim-stack.js";

// The Addresses facility of a simulated router.

/** The timers that end addresses' lifetimes. They are the kernel's, and so outlive a daemon. */
const expiries = new WeakMap<SimKernel, Map<string, Timer>>();

function openSimAddresses(host: SimHost): OpenFacility<"addresses"> {
  const { kernel, clock, stack } = host.machine;
  const timers = entryOf(expiries, kernel, () => new Map<string, Timer>());
  const devices = (): typeof kernel.interfaces =>
    kernel.interfaces.filter(({ name }) => host.config.interfaces.has(name));
  const find = ({ interfaceName, address }: PlacedAddress): { assigned: boolean } | undefined =>
    kernel.addressesOn(interfaceName).find((own) => addressOf(own.address) === addressOf(address));

  function remove(placed: PlacedAddress): undefined {
    if (find(placed)?.assigned) kernel.changeAddress(placed.interfaceName, "remove", placed.address);
  }

  return {
    devices,
    list: (family) =>
      devices().flatMap(({ name }) =>
        kernel
          .addressesOn(name)
          .filter(({ address }) => familyOf(address) === family)
          .map(({ address, assigned }) => ({ interfaceName: name, address, ours: assigned })),
      ),
    put(placed, { deprecated, lifetime }) {
      if (find(placed)?.assigned === false) return `${placed.interfaceName} already has ${placed.address}`;
      kernel.assignAddress(placed.interfaceName, placed.address, deprecated);
      timers.get(placeKey(placed))?.cancel();
      if (lifetime < Infinity)
        timers.set(
          placeKey(placed),
          clock.after(lifetime, () => remove(placed)),
        );
      return undefined;
    },
    remove,
    setUnreachable(prefixes) {
      const { table: id, protocol, metric } = host.config.kernel;
      const table = kernel.fib.table(id);
      const form = { type: "unreachable", protocol, metric: metric + 1, nextHops: [] };
      const others = table.all().filter((route) => route.type !== form.type || route.metric !== form.metric);
      table.replaceAll([...others, ...prefixes.map((destination) => ({ ...form, destination }))]);
      return undefined;
    },
    confine(prefix, interfaceNames) {
      stack.refuses = (name, { destination }) => !interfaceNames.includes(name) && contains(prefix, destination);
      return undefined;
    },
    close: () => void (stack.refuses = undefined),
  };
}

// The Packets facility of a simulated router.

const HEARS: Record<LinkOptions["hears"], (packet: IpPacket) => boolean> = {
  multicast: ({ destination }) => isMulticast(destination) && !isLinkLocalGroup(destination),
  membership: isGroupMessage,
  routers: ({ destination, family }) => destination === LL_MANET_ROUTERS[family],
  icmp: ({ family, protocol, extensions, bytes, payloadAt }) =>
    protocol === ICMP_PROTOCOL[family] &&
    extensions.length === 0 &&
    bytes[payloadAt] !== ECHO_TYPE.request[family] &&
    bytes[payloadAt] !== ECHO_TYPE.reply[family],
};

function openSimPackets(host: SimHost): OpenFacility<"packets"> {
  const { kernel, stack } = host.machine;
  const closers = new Set<() => void>();
  const closer = (undo: () => void): (() => void) => {
    closers.add(undo);
    return () => void (closers.delete(undo) && undo());
  };

  function openLink({ interfaceName, family, hears }: LinkOptions, receive: LinkReceiver): PacketLink {
    const indexNow = (): number | undefined => kernel.interfaces.find(({ name }) => name === interfaceName)?.index;
    const index = indexNow();
    if (index === undefined) throw new Error(`there is no interface ${interfaceName}`);
    const taps = hears === "routers" ? stack.routingTaps : stack.taps;
    const alive = (): boolean => taps.has(tap) && indexNow() === index;
    const tap: Tap = (name, packet, sender) => {
      if (name !== interfaceName || packet.family !== family || !HEARS[hears](packet)) return;
      const copy = Uint8Array.from(packet.bytes);
      host.input(() => alive() && receive(copy, sender));
    };
    taps.add(tap);
    return {
      send: (packet, receiver) =>
        alive() ? stack.sendFrame(interfaceName, read(packet), receiver) : "cannot send: no such device",
      close: closer(() => taps.delete(tap)),
    };
  }

  function openTunnel(name: string, receive: (packet: Uint8Array) => void): Tunnel {
    // A real device hands its packets over later, never within the call that sent them.
    const pass = (packet: Uint8Array): void =>
      void host.machine.clock.after(0, () => host.input(() => stack.tunnels.get(name) === pass && receive(packet)));
    stack.tunnels.set(name, pass);
    let applied: string | undefined;
    return {
      // As in Linux, what changes nothing causes no event.
      configure(settings) {
        if (applied !== (applied = JSON.stringify(settings)))
          kernel.setTunnel(name, settings, host.config.kernel.protocol);
        return undefined;
      },
      deliver: (packet) => void stack.arrive(name, read(packet)),
      close: closer(() => {
        stack.tunnels.delete(name);
        kernel.setTunnel(name, undefined, host.config.kernel.protocol);
      }),
    };
  }

  return {
    openLink,
    openTunnel,
    send: (packet) => (stack.output(read(packet)) ? undefined : "cannot send: network is unreachable"),
    close() {
      for (const undo of closers) undo();
      closers.clear();
    },
  };
}

/** A copy, since the sender may go on to change its own. */
function read(packet: Uint8Array): IpPacket {
  return readIpPacket(Uint8Array.from(packet));
}

export const SIM_FACILITIES: SimFacilities = {
  addresses: openSimAddresses,
  kernelRoutes: openSimKernelRoutes,
  linkSpeeds: openSimLinkSpeeds,
  onLink: openHostOnLink,
  packets: openSimPackets,
  forwardingWatch: openSimForwardingWatch,
  steering: openSimSteering,
};

/** The neighbour table holds what the daemon has solicited. */
function neighborTable({ machine: { stack } }: SimHost): NeighborResolution {
  const tables = new Map<string, Map<Address, Mac>>();
  return {
    neighbors: (name) => new Map(tables.get(name)),
    solicit(name, address) {
      const mac = stack.macOf(name, address);
      if (mac !== undefined) tables.set(name, new Map(tables.get(name)).set(address, mac));
    },
  };
}

function openHostOnLink(host: SimHost): OpenFacility<"onLink"> {
  return openSimOnLink(host.clock, host.machine.stack.plugs, neighborTable(host));
}

/** What a veth says on a real kernel, whatever the link's rate. */
const VETH_SPEED = 10e9;

function openSimLinkSpeeds(host: SimHost): OpenFacility<"linkSpeeds"> {
  const nothing = (): undefined => undefined;
  return { ...neighborTable(host), cableSpeed: () => VETH_SPEED, wifi: nothing, onStation: nothing, close: nothing };
}

function openSimKernelRoutes(host: SimHost): OpenFacility<"kernelRoutes"> {
  const { kernel } = host.machine;
  const listeners: (() => void)[] = [];
  const watcher = (): void => void host.clock.after(0, () => listeners.forEach((listener) => listener()));
  kernel.watchers.add(watcher);
  return {
    list: () => foreignRoutes(kernel, host.config),
    onChange: (listener) => void listeners.push(listener),
    close() {
      kernel.watchers.delete(watcher);
      listeners.length = 0;
    },
  };
}

// The Steering facility of a simulated router.

function openSimSteering(host: SimHost): OpenFacility<"steering"> {
  const { policy, stack } = host.machine;
  let rules: Rule[] = [];
  const manet = (name: string): boolean => host.config.interfaces.get(name)?.manet === true;
  stack.isManet = manet;
  return {
    select(family, selections) {
      const common = { family, priority: STEERING_PRIORITY, action: "lookup" } as const;
      rules = [...rules, ...selections.map(({ table, ...selectors }) => ({ ...common, ...selectors, target: table }))];
      policy.keepSteering(rules, host.config.kernel);
    },
    acceptSourceRoutes(family) {
      stack.followsSourceRoutes.add(family);
      return true;
    },
    send: (packet) =>
      stack.output(readIpPacket(Uint8Array.from(packet)), false) ? undefined : "cannot send: network is unreachable",
    close() {
      policy.keepSteering([], host.config.kernel);
      stack.followsSourceRoutes.clear();
    },
  };
}

// The ForwardingWatch facility of a simulated router. Probes cross the medium, so they can be lost, as ARP's can.

interface Entry {
  trustedUntil: Millis;
  probing: boolean;
}

interface Watcher {
  timing: ProbeTiming;
  failed: NeighborFailed;
}

function openSimForwardingWatch(host: SimHost): OpenFacility<"forwardingWatch"> {
  const { clock, kernel, stack, random } = host.machine;
  const usedAt: Record<Family, Map<Prefix, Millis>> = { ipv4: new Map(), ipv6: new Map() };
  const watchers = new Map<Family, Watcher>();
  const entries = new Map<string, Entry>();

  function probe(departure: Departure, entry: Entry, watcher: Watcher, left: number): void {
    const { interfaceName, neighbor, ask } = departure;
    const { timing, failed } = watcher;
    if (!stack.departures.has(departed)) return;
    if (entry.trustedUntil > clock.now()) return void (entry.probing = false);
    if (left === 0) {
      entry.probing = false;
      return host.input(() => failed(interfaceName, neighbor));
    }
    ask(() => (entry.trustedUntil = clock.now() + timing.trusted * (0.5 + random())));
    clock.after(timing.interval, () => probe(departure, entry, watcher, left - 1));
  }

  function noteUse(destination: Address): void {
    const times = usedAt[familyOf(destination)];
    const prefix = times.has(destination) ? destination : kernel.routes.lookUp(destination)?.destination;
    if (prefix !== undefined && times.has(prefix)) times.set(prefix, clock.now());
  }

  function departed(departure: Departure): void {
    const { interfaceName, neighbor, destination } = departure;
    if (destination !== undefined) noteUse(destination);
    const watcher = watchers.get(familyOf(neighbor));
    const entry = entryOf(entries, `${interfaceName} ${neighbor}`, () => ({ trustedUntil: EXPIRED, probing: false }));
    if (!watcher || entry.probing || entry.trustedUntil > clock.now()) return;
    entry.probing = true;
    clock.after(watcher.timing.delay, () => probe(departure, entry, watcher, watcher.timing.probes));
  }

  stack.departures.add(departed);
  return {
    watchRoutes(family, destinations) {
      usedAt[family] = new Map(destinations.map((prefix) => [prefix, usedAt[family].get(prefix) ?? EXPIRED]));
    },
    idleTimes: (family) =>
      new Map([...usedAt[family]].flatMap(([prefix, at]) => (at === EXPIRED ? [] : [[prefix, clock.now() - at]]))),
    watchNeighbors: (family, timeout, failed) => void watchers.set(family, { timing: probeTiming(timeout), failed }),
    devicesChanged() {
      // Simulated interfaces have no timers of their own.
    },
    close: () => void stack.departures.delete(departed),
  };
}
