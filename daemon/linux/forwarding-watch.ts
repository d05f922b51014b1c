// The ForwardingWatch facility of a real router.
import { MachineError, messageOf } from "../input/errors.js";
import { entryOf } from "../protocols/common/collections.js";
import type { OpenFacility } from "../protocols/host/facilities.js";
import { type NeighborFailed, probeTiming, type ProbeTiming } from "../protocols/host/forwarding-watch.js";
import {
  ADDRESS_LENGTH,
  FAMILIES,
  type Family,
  familyOf,
  formatPrefix,
  type Prefix,
  prefixParts,
} from "../wire/address.js";
import type { Millis } from "../wire/time-value.js";
import { attribute, attributeList, attributesOf, type NetlinkMessage, NLM_F, type Request } from "./netlink/message.js";
import { failedNeighborIn, NEIGHBOR_GROUP } from "./netlink/neighbors.js";
import {
  bigEndian,
  data,
  destinationNetwork,
  expression,
  type Expressions,
  nested,
  NftTable,
  verdict,
} from "./netlink/nftables.js";
import { NetlinkMonitor, type NetlinkSocket } from "./netlink/socket.js";
import { SOCKADDR } from "./ip-socket.js";
import type { LinuxSystem } from "./system.js";

const TABLE = "manetd_route_use";

function openRouteUse(): RouteUse {
  try {
    return new RouteUse(TABLE);
  } catch (error) {
    throw new MachineError(
      `cannot learn which routes are used (${messageOf(error)}): that takes Linux 5.14 or later, and "modprobe nf_tables"`,
    );
  }
}

export function openForwardingWatch(system: LinuxSystem): OpenFacility<"forwardingWatch"> {
  const use = openRouteUse();
  const watchers = new Map<Family, { timers: NeighborTimers; failed: NeighborFailed }>();
  const orWarn = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      system.log("warn", messageOf(error));
    }
  };
  const tell = (event: NetlinkMessage): void => {
    const lost = failedNeighborIn(event);
    const device = lost && system.interfaces().find(({ index }) => index === lost.index);
    if (device) watchers.get(familyOf(lost.address))?.failed(device.name, lost.address);
  };
  // An event that is lost in an overrun comes again, for the next packet has the kernel ask anew.
  const monitor = new NetlinkMonitor(NEIGHBOR_GROUP, (events) => events.forEach(tell));
  return {
    watchRoutes: (family, destinations) => orWarn(() => use.watch(family, destinations)),
    idleTimes: (family) => use.idleTimes(family),
    watchNeighbors(family, timeout, failed) {
      watchers.set(family, { timers: new NeighborTimers(system.netlink, family, probeTiming(timeout)), failed });
    },
    devicesChanged() {
      const { interfaces, kernel } = system.config();
      const indices = system.interfaces().flatMap(({ name, index }) => (interfaces.get(name)?.manet ? [index] : []));
      if (kernel.sysctls) for (const { timers } of watchers.values()) orWarn(() => timers.apply(indices));
    },
    close() {
      monitor.close();
      use.close();
      for (const { timers } of watchers.values()) timers.restore();
    },
  };
}

// Has nftables note when a packet last left for each watched prefix. There is a set for each prefix length, and the
// kernel keeps the time in the element that a packet matches (the "last" expression of Linux 5.14). So the sets hold
// as many elements as there are routes, whatever the traffic.

const MESSAGE = { NEWSET: 9, NEWSETELEM: 12, GETSETELEM: 13, DELSETELEM: 14 } as const;
const SET = { NAME: 2, KEY_TYPE: 4, KEY_LENGTH: 5, ID: 10, EXPRESSION: 17 } as const;
const ELEMENTS = { SET: 2, LIST: 3, ITEM: 1 } as const;
const ELEMENT = { KEY: 1, EXPRESSION: 7 } as const;
const LOOKUP = { SET: 1, REGISTER: 2 } as const;
const LAST = { SET: 1, MILLISECONDS: 2 } as const;
const EXPRESSION = { NAME: 1, DATA: 2 } as const;
const NFGENMSG = 4;

/** Only so that `nft list` shows the keys as addresses. */
const KEY_TYPE = { ipv4: 7, ipv6: 8 } as const;

/** An attribute's length has 16 bits, and a transaction must fit the socket's buffer. */
const ELEMENTS_PER_REQUEST = 1000;

const setName = (family: Family, length: number): string => `${family}_${length}`;

function lookUpRule(family: Family, length: number): Expressions {
  return [
    ...destinationNetwork(family, length),
    ...expression("lookup", [attribute(LOOKUP.SET, setName(family, length)), bigEndian(LOOKUP.REGISTER, 1)]),
    ...verdict("accept"),
  ];
}

class RouteUse {
  private readonly table: NftTable;
  /** By prefix length. A set that was made stays. */
  private readonly watched: Record<Family, Map<number, Set<Prefix>>> = { ipv4: new Map(), ipv6: new Map() };

  /** Throws a SystemError if the kernel cannot do this. */
  constructor(tableName: string) {
    this.table = new NftTable(tableName);
    try {
      for (const family of FAMILIES) this.addSet(family, 8 * ADDRESS_LENGTH[family]);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  watch(family: Family, destinations: readonly Prefix[]): void {
    const sets = this.watched[family];
    const wanted = new Map<number, Set<Prefix>>();
    for (const prefix of destinations) entryOf(wanted, prefixParts(prefix).length, () => new Set()).add(prefix);
    for (const length of wanted.keys()) if (!sets.has(length)) this.addSet(family, length);
    for (const [length, before] of sets) {
      const after = wanted.get(length) ?? new Set();
      const name = setName(family, length);
      const [gone, added] = [
        [...before].filter((one) => !after.has(one)),
        [...after].filter((one) => !before.has(one)),
      ];
      this.changeElements(MESSAGE.DELSETELEM, name, gone, (prefix) => before.delete(prefix));
      this.changeElements(MESSAGE.NEWSETELEM, name, added, (prefix) => before.add(prefix));
    }
  }

  idleTimes(family: Family): Map<Prefix, Millis> {
    const times = new Map<Prefix, Millis>();
    for (const [length, members] of this.watched[family]) {
      if (members.size === 0) continue;
      const { type, body } = this.table.request(MESSAGE.GETSETELEM, 0, [
        attribute(ELEMENTS.SET, setName(family, length)),
      ]);
      for (const message of this.table.socket.dump(type, body)) {
        const list = attributesOf(message.body, NFGENMSG).get(ELEMENTS.LIST);
        for (const [, item] of list ? attributeList(list, 0) : []) {
          const element = attributesOf(item, 0);
          const last = attributesOf(attributesOf(element.get(ELEMENT.EXPRESSION)!, 0).get(EXPRESSION.DATA)!, 0);
          if (!last.get(LAST.SET)?.readUInt32BE()) continue;
          const key = attributesOf(element.get(ELEMENT.KEY)!, 0).get(1)!;
          times.set(formatPrefix(key, length), Number(last.get(LAST.MILLISECONDS)!.readBigUInt64BE()));
        }
      }
    }
    return times;
  }

  close(): void {
    this.table.close();
  }

  private addSet(family: Family, length: number): void {
    const { table, watched } = this;
    const rules = FAMILIES.flatMap((one) =>
      [...watched[one].keys(), ...(one === family ? [length] : [])]
        .sort((a, b) => b - a)
        .map((each) => lookUpRule(one, each)),
    );
    table.commit([
      table.request(MESSAGE.NEWSET, NLM_F.CREATE, [
        attribute(SET.NAME, setName(family, length)),
        bigEndian(SET.KEY_TYPE, KEY_TYPE[family]),
        bigEndian(SET.KEY_LENGTH, ADDRESS_LENGTH[family]),
        bigEndian(SET.ID, 1),
        nested(SET.EXPRESSION, [attribute(EXPRESSION.NAME, "last"), nested(EXPRESSION.DATA, [])]),
      ]),
      ...table.chain("leaving", { type: "filter", hook: "postrouting", priority: 0 }, rules),
    ]);
    watched[family].set(length, new Set());
  }

  private changeElements(message: number, set: string, prefixes: Prefix[], done: (prefix: Prefix) => void): void {
    for (let start = 0; start < prefixes.length; start += ELEMENTS_PER_REQUEST) {
      const some = prefixes.slice(start, start + ELEMENTS_PER_REQUEST);
      const items = some.map((prefix) => nested(ELEMENTS.ITEM, [data(ELEMENT.KEY, prefixParts(prefix).bytes)]));
      const flags = message === MESSAGE.NEWSETELEM ? NLM_F.CREATE : 0;
      const request: Request = this.table.request(message, flags, [
        attribute(ELEMENTS.SET, set),
        nested(ELEMENTS.LIST, items),
      ]);
      this.table.commit([request]);
      some.forEach(done);
    }
  }
}

// How soon the kernel gives up on a neighbour, for each interface (struct ndtmsg). Left alone it takes up to a minute.
// These are the values under /proc/sys/net/*/neigh, but netlink reaches them in a container too.

const RTM_NEIGHTBL = { GET: 66, SET: 67 } as const;
const NDTMSG = 4;
const NDTA = { NAME: 1, PARAMETERS: 6 } as const;
const NDTPA = { IFINDEX: 1, REACHABLE: 4, RETRANSMIT: 5, DELAY: 7, UNICAST_PROBES: 10, MULTICAST_PROBES: 11 } as const;
const TABLE_NAME = { ipv4: "arp_cache", ipv6: "ndisc_cache" } as const;

function milliseconds(type: number, time: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(Math.round(time)));
  return attribute(type, bytes);
}

class NeighborTimers {
  /** By interface index, the attributes that put things back. */
  private readonly originals = new Map<number, Buffer[]>();
  private readonly header: Buffer;

  constructor(
    private readonly netlink: NetlinkSocket,
    private readonly family: Family,
    private readonly timing: ProbeTiming,
  ) {
    this.header = Buffer.of(SOCKADDR[family].domain, 0, 0, 0);
  }

  /** Restores the others, and passes over one that lacks the family. Throws a SystemError if the kernel refuses. */
  apply(indices: readonly number[]): void {
    this.restore(indices);
    if (indices.every((index) => this.originals.has(index))) return;
    const { trusted, interval, delay, probes } = this.timing;
    const wanted = [
      milliseconds(NDTPA.REACHABLE, trusted),
      milliseconds(NDTPA.RETRANSMIT, interval),
      milliseconds(NDTPA.DELAY, delay),
      attribute(NDTPA.UNICAST_PROBES, probes),
      attribute(NDTPA.MULTICAST_PROBES, probes),
    ];
    for (const { body } of this.netlink.dump(RTM_NEIGHTBL.GET, this.header)) {
      const present = attributesOf(attributesOf(body, NDTMSG).get(NDTA.PARAMETERS) ?? Buffer.alloc(0), 0);
      const index = present.get(NDTPA.IFINDEX)?.readUInt32LE() ?? 0;
      if (!indices.includes(index) || this.originals.has(index)) continue;
      const types = wanted.map((one) => one.readUInt16LE(2));
      this.originals.set(
        index,
        types.map((type) => attribute(type, present.get(type)!)),
      );
      this.netlink.perform([this.request(index, wanted)], "set the neighbour timers");
    }
  }

  /** An interface may have gone, so a refusal means nothing. */
  restore(except: readonly number[] = []): void {
    for (const [index, attributes] of this.originals) {
      if (except.includes(index)) continue;
      this.netlink.attempt([this.request(index, attributes)], "restore the neighbour timers");
      this.originals.delete(index);
    }
  }

  private request(index: number, parameters: Buffer[]): Request {
    const name = attribute(NDTA.NAME, TABLE_NAME[this.family]);
    const nested = attribute(NDTA.PARAMETERS, [attribute(NDTPA.IFINDEX, index), ...parameters]);
    return { type: RTM_NEIGHTBL.SET, flags: 0, body: Buffer.concat([this.header, name, nested]) };
  }
}
