// The protocols of one family, each joined to the router's parts through its context.
import { entryOf, sameMembers } from "../protocols/common/collections.js";
import { Limit } from "../protocols/common/limit.js";
import { Alarm } from "../protocols/common/timers.js";
import type { Closable } from "../protocols/host/closable.js";
import type { Clock, Protocol, ProtocolContext } from "../protocols/host/context.js";
import type { Facilities, FacilityName } from "../protocols/host/facilities.js";
import { type Address, type Family, familyOf, isRoutable } from "../wire/address.js";
import { encodeMessage } from "../wire/rfc5444/encode.js";
import { Attachments } from "./attachments.js";
import { type Config, isAnnounced } from "./config.js";
import type { Demultiplexer } from "./demultiplexer.js";
import type { Events } from "./events.js";
import type { Host } from "./host.js";
import { OriginatedMessages } from "./originated-messages.js";
import type { PersistentCounters, PersistentTunnels } from "./persistent.js";
import type { Problems } from "./problems.js";
import type { RouteGate } from "./reconciler.js";
import type { LoadedProtocol, Stack } from "./registry.js";
import type { Authenticator } from "./security/authenticator.js";
import { HelloCounter } from "./security/hello-number.js";
import type { Statistics } from "./statistics.js";

export interface Instance {
  family: Family;
  stack: Stack;
  attachments: Attachments;
}

export interface RouterParts {
  host: Host;
  config: Config;
  protocols: readonly LoadedProtocol[];
  clock: Clock;
  statistics: Statistics;
  events: Events;
  problems: Problems;
  demultiplexer: Demultiplexer;
  gate: RouteGate;
  counters: PersistentCounters;
  tunnels: PersistentTunnels;
  shared: SharedParts;
  resumed: boolean;
  sourcesChanged: () => void;
  authenticator: () => Authenticator | undefined;
  stack: (family: Family) => Stack | undefined;
}

export function protocolsOf(stack: Stack): Protocol[] {
  return Object.values(stack) as Protocol[];
}

export function startInstance(family: Family, parts: RouterParts): Instance {
  const { host, clock, statistics, demultiplexer, config, events, gate, counters, shared, resumed, authenticator } =
    parts;
  const stack: Stack = {};
  const count: ProtocolContext["count"] = (counter, amount) => statistics.count(counter, amount);
  const attachments = new Attachments({
    host,
    clock,
    statistics,
    family,
    get interfaces() {
      return config.interfaces;
    },
    sources: new Limit({ clock, count, log: host.log }, "kernel", "sources", config.kernel.limits.sources),
    authenticator,
    isImpaired: (name) => parts.problems.on(name, family).length > 0,
    receive: (name, source, packet) => demultiplexer.receive(name, source, packet),
    changed: (usable) => {
      events.emit("interfaces.changed", { family, running: usable.map(({ name }) => name) });
      tellInterfaces();
    },
  });
  const hellos = new HelloCounter(() => host.random());
  const tellInterfaces = (): void => {
    for (const protocol of protocolsOf(stack)) protocol.setInterfaces(attachments.usable);
  };
  const retell = new Alarm(clock, tellInterfaces);
  let withheld: readonly Address[] = [];
  const originated = new OriginatedMessages(clock);
  for (const { name, start } of parts.protocols) {
    const context: ProtocolContext = {
      family,
      clock,
      log: (level, message, fields) => host.log(level, message, { protocol: name, family, ...fields }),
      resumed,
      random: () => host.random(),
      count,
      event: (kind, fields) => events.emit(kind, { family, ...fields }),
      setProblems: (topic, problems) =>
        parts.problems.set(
          `${name}.${family}.${topic}`,
          problems.map((problem) => ({ ...problem, family })),
        ),
      onMessage: (type, handler) => demultiplexer.onMessage(family, type, handler),
      setSecurityRules: (type, rules) => void demultiplexer.securityRules.set(type, rules),
      isSecured: () => authenticator() !== undefined,
      onPacket: (handler) => demultiplexer.onPacket(family, handler),
      signAddresses: (type, entries, interfaceName) =>
        authenticator()?.signAddresses(type, entries, attachments.sourceOn(interfaceName)),
      encode: (message, interfaceName) => {
        const rules = demultiplexer.securityRules.get(message.type);
        const bytes =
          authenticator()?.encodeMessage(
            message,
            attachments.sourceOn(interfaceName),
            rules,
            hellos.next(message.type, interfaceName),
          ) ?? encodeMessage(message);
        originated.note(message, bytes);
        return bytes;
      },
      originated: ({ header, bytes }) => originated.has(header, bytes),
      sendTo: (interfaceName, neighbor, messages) => attachments.sendTo(interfaceName, neighbor, messages),
      send: (interfaceName, message, delay) => attachments.port(interfaceName).enqueue(message, delay),
      maximumMessageSize: (interfaceName) =>
        attachments.port(interfaceName).capacity - (authenticator()?.overhead.message ?? 0),
      setNeighborMtu: (interfaceName, mtu) => attachments.setNeighborMtu(interfaceName, mtu),
      setSharedAddresses: (addresses) => {
        if (!sameMembers(addresses.withheld, withheld)) retell.noLaterThan(clock.now());
        withheld = addresses.withheld;
        if (sameMembers(addresses.shared, attachments.shared)) return;
        // What waits may have been signed for the former source.
        attachments.flush();
        attachments.shared = addresses.shared;
        parts.sourcesChanged();
      },
      networksChanged: parts.sourcesChanged,
      setRoutes: (routes) => gate.setRoutes(`${name}.${family}`, routes),
      persistentCounter: (counter) => counters.counter(`${name}.${family}.${counter}`),
      persistentValue: (key) => ({
        load: () => host.loadValue(`${name}.${family}.${key}`),
        save: (value) => host.saveValue(`${name}.${family}.${key}`, value),
      }),
      persistentTunnel: (device, receive) => parts.tunnels.open(device, receive),
      devices: (which) =>
        host
          .interfaces()
          .filter(({ name }) => (which ? config.interfaces.has(name) : config.interfaces.get(name)?.manet)),
      otherAddresses: () =>
        (host.allInterfaces?.() ?? host.interfaces())
          .flatMap(({ name, addresses }) => {
            const own = config.interfaces.get(name);
            return own ? addresses.filter((address) => !isAnnounced(own, address)) : addresses;
          })
          .filter((address) => familyOf(address) === family && isRoutable(address)),
      facility: (facility) => shared.facility(facility),
      shared: (key, make) => shared.get(key, make),
      decodeCache: (key, make) => shared.decodeCache(key, make),
    };
    const protocol = start(context, config, stack, () => parts.stack(family === "ipv4" ? "ipv6" : "ipv4"));
    if (protocol) Object.assign(stack, { [name]: protocol });
  }
  return { family, stack, attachments };
}

// What the instances of a router's protocols share, and what must be closed when it stops.

export class SharedParts {
  private readonly parts = new Map<string, Partial<Closable>>();

  constructor(private readonly host: Host) {}

  get<Part extends object>(name: string, make: () => Part): Part {
    return entryOf(this.parts, name, make) as Part;
  }

  decodeCache<Cache extends object>(name: string, make: () => Cache): Cache {
    const { decodeCaches } = this.host;
    return decodeCaches ? (entryOf(decodeCaches, name, make) as Cache) : this.get(`decode cache ${name}`, make);
  }

  facility<Name extends FacilityName>(name: Name): Facilities[Name] {
    return this.get(`facility ${name}`, () => this.host.openFacility(name));
  }

  /** Each before those that it was built on. */
  close(): void {
    for (const part of [...this.parts.values()].reverse()) part.close?.();
    this.parts.clear();
  }
}
