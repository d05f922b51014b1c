// The Steering facility of a real router.
import { MachineError, messageOf } from "../../input/errors.js";
import type { Closable } from "../../protocols/host/closable.js";
import type { Refusal } from "../../protocols/host/packets.js";
import type { Selection, Steering } from "../../protocols/host/steering.js";
import type { HostInterface } from "../../router/host.js";
import { type Address, type Family, prefixParts } from "../../wire/address.js";
import { DESTINATION_AT, EXTENSION, IP_HEADER } from "../../wire/ip-packet.js";
import {
  LOOSE_ROUTE,
  looseRouteStart,
  MAX_LOOSE_HOPS,
  RPL_ROUTING_TYPE,
  STRICT_ROUTE,
} from "../../wire/source-route.js";
import { STEERING_PRIORITY } from "../../protocols/host/steering.js";
import { type KernelSettings, RT_TABLE } from "../../router/config-schema.js";
import { throwRoutes } from "../../router/throw-routes.js";
import { type LinuxSystem, manetNames } from "../system.js";
import type { Request } from "../netlink/message.js";
import * as nft from "../netlink/nftables.js";
import { type BaseChain, type Expressions, NftTable } from "../netlink/nftables.js";
import { RawSenders } from "../packets/raw-sender.js";
import { readSysctl, Sysctls } from "../sysctls.js";
import { MARK_MASK, PolicyRules } from "../policy-rules.js";
import { BYPASS_MARK, markingRules, markOf } from "./dscp-marks.js";
import { closedSysctls, sourceRouteSysctls } from "./source-route-sysctls.js";

/** After "mangle", where a firewall may set the DSCP. */
const MARKING_PRIORITY = -140;

export function openSteering(system: LinuxSystem): Steering & Closable {
  return new LinuxSteering(system);
}

class LinuxSteering implements Steering, Closable {
  private readonly selections: (Selection & { family: Family })[] = [];
  private readonly senders = new RawSenders(BYPASS_MARK);
  private readonly eraser = new RouteEraser();
  private readonly table: NftTable;
  private readonly policy: PolicyRules;
  /** Its own, so that they are put back when source routing is switched off, and not only when the daemon ends. */
  private readonly sysctls: Sysctls;
  private tunnel: string | undefined;
  private committed = "";

  constructor(private readonly system: LinuxSystem) {
    this.table = withNftables(() => new NftTable("manetd-steering"));
    const kernel = (): KernelSettings => system.config().kernel;
    const isMain = ({ table }: { table: number }): boolean => table === RT_TABLE.main || table === kernel().table;
    this.policy = new PolicyRules(system.netlink, system.log, {
      kernel,
      owns: ({ mask }) => mask === MARK_MASK,
      needsThrows: () => true,
      throws: (selected, all) => throwRoutes(selected, all.filter(isMain), kernel()),
    });
    this.sysctls = new Sysctls(system.log);
  }

  select(family: Family, selections: readonly Selection[]): void {
    this.selections.push(...selections.map((selection) => ({ ...selection, family })));
    this.commit();
    const common = { priority: STEERING_PRIORITY, protocol: this.system.config().kernel.protocol, mask: MARK_MASK };
    const rules = this.selections.map(({ family, dscp, table }) => ({ ...common, family, table, mark: markOf(dscp) }));
    const problem = this.policy.keep(rules);
    if (problem) throw new MachineError(`${problem}; the kernel needs IP_MULTIPLE_TABLES and IPV6_MULTIPLE_TABLES`);
  }

  acceptSourceRoutes(family: Family, tunnel: string, gateway: readonly Address[]): boolean {
    this.tunnel = tunnel;
    this.commit();
    const names = manetNames(this.system);
    const manet = this.system.interfaces().filter(({ name }) => names.includes(name));
    if (family === "ipv4" && !this.erasesRoutes(manet, gateway)) return false;
    const needed = sourceRouteSysctls(
      family,
      manet.map(({ name }) => name),
    );
    const holds = (): boolean => needed.every(([path, value]) => readSysctl(path) === value);
    if (!holds() && this.system.config().kernel.sysctls)
      this.sysctls.require([...closedSysctls(family, names), ...needed]);
    return holds();
  }

  send(packet: Uint8Array): Refusal {
    return this.senders.send(packet);
  }

  close(): void {
    this.sysctls.restore();
    this.table.close();
    this.eraser.close();
    this.policy.keep([]);
    this.policy.close();
    this.senders.close();
  }

  private erasesRoutes(manet: readonly HostInterface[], gateway: readonly Address[]): boolean {
    try {
      this.eraser.keep(manet, gateway);
      return true;
    } catch (error) {
      const needs = "NF_TABLES_NETDEV, and on newer kernels to run outside a user namespace";
      this.system.log("warn", `cannot ${messageOf(error)}; IPv4 source routes need ${needs}`);
      return false;
    }
  }

  private commit(): void {
    const { table, selections, tunnel } = this;
    const manet = manetNames(this.system);
    const state = JSON.stringify([selections, tunnel, manet]);
    if (state === this.committed) return;
    const marking = { priority: MARKING_PRIORITY };
    const requests = [
      ...table.chain("forwarded", { ...marking, type: "filter", hook: "prerouting" }, markingRules(selections, manet)),
      ...table.chain("local", { ...marking, type: "route", hook: "output" }, markingRules(selections, [])),
    ];
    if (tunnel !== undefined) requests.push(...borderChains(table, [...manet, tunnel, "lo"]));
    withNftables(() => table.commit(requests));
    this.committed = state;
  }
}

function withNftables<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new MachineError(
      `cannot ${messageOf(error)}; routing by DSCP needs Linux 5.12 with nf_tables, and one manetd to a network namespace`,
    );
  }
}

// Keeps source routes inside the MANET (RFC 8218 §8.4 and §10, RFC 6554 §5).

/** Before connection tracking, and after address translation. */
const PRIORITY = { arrival: -450, departure: 200 } as const;

const MAX_OPTIONS = 40;

const isIpv4Where = (comparison: "==" | ">=", headerLength: number): Expressions => [
  ...nft.isFamily("ipv4"),
  ...nft.ipv4HeaderIs(comparison, headerLength),
];

/**
 * nftables finds a source route option only while its pointer is at the start, and cannot walk the options. So
 * whatever among them begins as one does, with its type, a length and a pointer, is taken for one.
 */
function sourceRouted(): Expressions[] {
  const places = Array.from({ length: MAX_OPTIONS - 2 }, (_, index) => IP_HEADER.ipv4 + index);
  const option = (at: number, type: number): Expressions => [
    ...isIpv4Where(">=", at + 3),
    ...nft.payload("network", at, 3),
    ...nft.masked([0xff, 0xc0, 0xc0]),
    ...nft.equals([type, 0, 0]),
  ];
  return [
    [...nft.isFamily("ipv6"), ...nft.extensionHeader(EXTENSION.ROUTING, 2, 1), ...nft.equals([RPL_ROUTING_TYPE])],
    ...places.flatMap((at) => [option(at, LOOSE_ROUTE), option(at, STRICT_ROUTE)]),
  ];
}

const accepting = (match: Expressions): Expressions => [...match, ...nft.verdict("accept")];

/** Ordinary packets leave within the first few rules. */
function borderRules(key: "iifname" | "oifname", inside: readonly string[]): Expressions[] {
  const [routingHeader, ...options] = sourceRouted().map((match) => [...match, ...nft.verdict("drop")]);
  return [
    accepting(isIpv4Where("==", IP_HEADER.ipv4)),
    ...inside.map((name) => accepting(nft.interfaceIs(key, "==", name))),
    routingHeader!,
    accepting(nft.isFamily("ipv6")),
    ...options,
  ];
}

function borderChains(table: NftTable, inside: readonly string[]): Request[] {
  const chain = (name: string, hook: BaseChain["hook"], priority: number, rules: Expressions[]): Request[] =>
    table.chain(name, { type: "filter", hook, priority }, rules);
  return [
    ...chain("arrival", "prerouting", PRIORITY.arrival, borderRules("iifname", inside)),
    ...chain("departure", "postrouting", PRIORITY.departure, borderRules("oifname", inside)),
  ];
}

// Takes IPv4 loose source routes off the packets that have come to their end. A destination that saw the route would
// answer along it, and its TCP would keep to that path after it broke. Newer kernels skip writes to IPv4 options at
// every nftables hook but a device's ingress, so that is where it is done.

/** A rule holds 128 expressions. */
const MAX_GATEWAY_ADDRESSES = 100;

/** An octet of padding fills a loose route's last word. Ours comes first, and that of a kernel's ICMP error last. */
const LEADING_PADDING = [1, 0];

class RouteEraser {
  private table: NftTable | undefined;
  private generation = 0;
  private applied = "";

  /**
   * Throws a SystemError if the kernel refuses, as when a device has just gone. Kernels differ in what becomes of the
   * chain of a device that goes, so each change makes a new table, and then drops the old one.
   */
  keep(devices: readonly HostInterface[], gateway: readonly Address[]): void {
    const wanted = JSON.stringify([devices.map(({ name, index }) => [name, index]), gateway]);
    if (wanted === this.applied) return;
    const table = new NftTable(`manetd-erasure-${++this.generation}`, "netdev");
    const rules = eraserRules(gateway);
    try {
      table.commit(
        devices.flatMap(({ name }) =>
          table.chain(name, { type: "filter", hook: "ingress", device: name, priority: 0 }, rules),
        ),
      );
    } catch (error) {
      table.close();
      throw error;
    }
    this.close();
    this.table = table;
    this.applied = wanted;
  }

  close(): void {
    this.table?.close();
  }
}

/** Ordinary packets leave within the first two. */
function eraserRules(gateway: readonly Address[]): Expressions[] {
  const spent = [
    [...nft.isNotFrameOf("ipv4"), ...nft.verdict("accept")],
    [...nft.ipv4HeaderIs("==", IP_HEADER.ipv4), ...nft.verdict("accept")],
    ...erasures(0),
  ];
  if (gateway.length === 0) return spent;
  const forAnotherRouter = [
    ...nft.payload("network", DESTINATION_AT.ipv4, 4),
    ...gateway.slice(0, MAX_GATEWAY_ADDRESSES).flatMap((address) => nft.compare("!=", prefixParts(address).bytes)),
  ];
  return [...spent, [...forAnotherRouter, ...nft.verdict("accept")], ...erasures(1)];
}

/**
 * nftables cannot shorten a header, so a loose route that has been followed to its end becomes padding. A route with
 * one step left takes that first. Linux would take it only after connection tracking had seen the gateway as the
 * destination, and no reply would match.
 */
function erasures(stepsLeft: 0 | 1): Expressions[] {
  const hopCounts = Array.from({ length: MAX_LOOSE_HOPS }, (_, index) => index + 1);
  return LEADING_PADDING.flatMap((padding) =>
    hopCounts.map((hops) => {
      const start = looseRouteStart(hops, hops - stepsLeft).slice(1 - padding);
      const length = 4 * (hops + 1);
      const lastStep = [
        ...nft.payload("network", IP_HEADER.ipv4 + start.length + 4 * (hops - 1), 4),
        ...nft.storeInIpv4Header(DESTINATION_AT.ipv4, 4),
      ];
      return [
        ...nft.ipv4HeaderIs("==", IP_HEADER.ipv4 + length),
        ...nft.payload("network", IP_HEADER.ipv4, start.length),
        ...nft.equals(start),
        ...(stepsLeft === 1 ? lastStep : []),
        ...nft.zeroInIpv4Header(IP_HEADER.ipv4, length),
      ];
    }),
  );
}
