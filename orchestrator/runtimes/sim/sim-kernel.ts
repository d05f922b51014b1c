// As much of a Linux network namespace as routing can tell: interfaces, addresses, and tables of routes.
import type { TunnelSettings } from "../../../daemon/protocols/host/packets.js";
import { RT_TABLE } from "../../../daemon/router/config-schema.js";
import type { HostInterface } from "../../../daemon/router/host.js";
import {
  type Address,
  addressOf,
  type Family,
  familyOf,
  isAddress,
  networkOf,
  type Prefix,
  prefixParts,
} from "../../../daemon/wire/address.js";
import { linkLocalOf } from "../../model/addressing.js";
import type { PlannedInterface, PlannedNode, StaticRoute } from "../../model/topology.js";
import { type Fib, liveFib, type Rule } from "../../oracle/fib.js";
import type { AddressInfo, LiveKernel, ObservedInterface } from "../../oracle/observation.js";
import { BOOT_PROTOCOL, KERNEL_PROTOCOL, type RouteTable, type TableRoute } from "../../oracle/route-table.js";
import type { InterfaceChange, TestbedEvents } from "../common/testbed.js";

interface Device {
  index: number;
  mtu: number;
  mac?: string;
  enabled: boolean;
  carrier: boolean;
  addresses: Prefix[];
  /** Those that a daemon has assigned, and whether each is deprecated. */
  assigned?: Map<Prefix, boolean>;
}

export class SimKernel implements LiveKernel {
  readonly fib: Fib<RouteTable>;
  readonly routes: RouteTable;
  /** Told of a change to any table, whoever made it. */
  onAnyRoute: (() => void) | undefined;
  interfaces: (ObservedInterface & HostInterface)[] = [];
  /** Told of changes that the daemon did not make itself. */
  onChange: ((what: "interfaces" | "routes") => void) | undefined;
  /** Told of the same changes. */
  readonly watchers = new Set<() => void>();
  private readonly devices = new Map<string, Device>();
  private forwarding = false;
  private lastIndex = 1;

  constructor(
    private readonly plan: PlannedNode,
    private readonly events: TestbedEvents,
  ) {
    this.fib = liveFib(
      () => events.stamp(),
      (...change) => {
        events.routeChanged(plan.name, ...change);
        this.onAnyRoute?.();
      },
    );
    this.routes = this.fib.main;
    this.devices.set("lo", { index: 1, mtu: 65_536, enabled: true, carrier: true, addresses: [] });
    for (const planned of plan.interfaces) this.changeInterface(planned, "create");
  }

  setRules(rules: readonly Rule[]): void {
    this.fib.setRules(rules, this.events.stamp());
    this.events.interfacesChanged(this.plan.name);
    this.onAnyRoute?.();
  }

  setForwarding(on: boolean): void {
    this.forwarding = on;
    this.publish();
  }

  changeInterface({ name, mtu, mac, addresses }: PlannedInterface, change: InterfaceChange): void {
    if (change === "create") {
      if (this.devices.has(name)) throw new Error(`${name} exists already`);
      const linkLocal = this.plan.families.includes("ipv6") ? [linkLocalOf(mac)] : [];
      this.devices.set(name, {
        index: ++this.lastIndex,
        mac,
        mtu,
        enabled: true,
        carrier: true,
        addresses: [...addresses, ...linkLocal],
      });
    }
    const device = this.device(name);
    if (change === "remove") this.devices.delete(name);
    if (change === "up" || change === "down") device.enabled = change === "up";
    if (change === "plug" || change === "unplug") device.carrier = change === "plug";
    if (change === "remove" || change === "down") this.replaceRoutesBy(name, []);
    this.publish();
  }

  changeAddress(interfaceName: string, action: "add" | "remove", address: Prefix): void {
    const device = this.device(interfaceName);
    const others = device.addresses.filter((own) => addressOf(own) !== addressOf(address));
    const present = others.length < device.addresses.length;
    if (present === (action === "add"))
      throw new Error(`${interfaceName} ${present ? "already has" : "does not have"} ${address}`);
    device.addresses = action === "add" ? [...others, address] : others;
    for (const own of device.assigned?.keys() ?? []) if (!others.includes(own)) device.assigned!.delete(own);
    // To IPv4, an interface that loses its last address has gone down.
    if (familyOf(address) === "ipv4" && !device.addresses.some((own) => familyOf(own) === "ipv4"))
      this.replaceRoutesBy(interfaceName, [], "ipv4");
    this.publish();
  }

  /** Adds a daemon's address, or changes it. As in Linux, the newest IPv6 address comes first. */
  assignAddress(interfaceName: string, address: Prefix, deprecated: boolean): void {
    const device = this.device(interfaceName);
    if (device.assigned?.get(address) === deprecated) return;
    (device.assigned ??= new Map()).set(address, deprecated);
    if (!device.addresses.includes(address)) device.addresses[address.includes(":") ? "unshift" : "push"](address);
    this.publish();
  }

  addressesOn(interfaceName: string): { address: Prefix; assigned: boolean }[] {
    const device = this.devices.get(interfaceName);
    return device?.addresses.map((address) => ({ address, assigned: device.assigned?.has(address) === true })) ?? [];
  }

  /** Without settings, the device goes. */
  setTunnel(name: string, settings: TunnelSettings | undefined, protocol: number): void {
    const index = this.devices.get(name)?.index ?? ++this.lastIndex;
    if (settings)
      this.devices.set(name, {
        index,
        mtu: settings.mtu,
        enabled: true,
        carrier: true,
        addresses: [...settings.addresses],
      });
    else this.devices.delete(name);
    const nextHops = [{ gateway: undefined, interfaceName: name }];
    const routes = (settings?.routes ?? []).map(({ destination, metric, table }): [number, TableRoute] => [
      table ?? RT_TABLE.main,
      { destination, type: "unicast", protocol, metric, nextHops },
    ]);
    this.replaceRoutesBy(name, routes);
    this.publish();
  }

  changeRoute(action: "add" | "remove", { destination, via, metric }: StaticRoute): void {
    if (action === "add") {
      if (via && !this.device(via.interfaceName).enabled) throw new Error(`${via.interfaceName} is down`);
      const route = {
        destination,
        type: via ? "unicast" : "blackhole",
        protocol: BOOT_PROTOCOL,
        metric,
        nextHops: via ? [via] : [],
      };
      this.routes.put(route);
    } else {
      this.routes.remove(destination, (route) => route.metric === metric);
    }
    this.onChange?.("routes");
    for (const watcher of this.watchers) watcher();
  }

  private device(name: string): Device {
    const device = this.devices.get(name);
    if (!device) throw new Error(`${name} has been removed`);
    return device;
  }

  /** In every table. Each new route comes with the number of its own. */
  private replaceRoutesBy(interfaceName: string, routes: [number, TableRoute][], only?: Family): void {
    const goes = (route: TableRoute): boolean =>
      leavesBy(route, interfaceName) && (only === undefined || familyOf(route.destination) === only);
    for (const [id] of routes) this.fib.table(id);
    for (const { id, from, table } of [...this.fib.tables()]) {
      const kept = table.all().filter((route) => !goes(route));
      table.replaceAll([...kept, ...routes.flatMap(([own, route]) => (own === id && !from ? [route] : []))]);
    }
  }

  private keepRoutes(keep: (route: TableRoute) => boolean, added: TableRoute[] = []): void {
    this.routes.replaceAll([...this.routes.all().filter(keep), ...added]);
  }

  /** As in Linux, an IPv4 route goes with its source address, and an IPv6 one only loses it. */
  private dropLostSources(): void {
    const isLost = ({ source }: TableRoute): boolean =>
      source !== undefined && !this.interfaces.some(({ addresses }) => addresses.includes(source));
    for (const { table } of [...this.fib.tables()]) {
      const routes = table.all();
      if (!routes.some(isLost)) continue;
      const kept = routes.filter((route) => !isLost(route) || familyOf(route.destination) === "ipv6");
      table.replaceAll(kept.map((route) => (isLost(route) ? { ...route, source: undefined } : route)));
    }
  }

  private publish(): void {
    const forwards = { ipv4: this.forwarding, ipv6: this.forwarding };
    const devices = [...this.devices];
    this.interfaces = devices.map(([name, { index, mtu, mac, enabled, carrier, addresses, assigned }]) => {
      const deprecated = addresses.filter((address) => assigned?.get(address)).map(addressOf);
      const held = { addresses: addresses.map(addressOf), ...(deprecated.length > 0 && { deprecated }) };
      const subnets = addresses.filter((address) => !isAddress(address)).map((address) => networkOf(address));
      return {
        name,
        index,
        mtu,
        mac,
        up: enabled && carrier,
        ...held,
        ...(subnets.length > 0 && { subnets, addressInfo: Object.fromEntries(addresses.map(infoOf)) }),
        forwards,
      };
    });
    const connected = devices.flatMap(([interfaceName, { enabled, addresses }]) =>
      (enabled ? addresses.filter((address) => !isAddress(address)) : []).map((address): TableRoute => {
        return {
          destination: networkOf(address),
          type: "unicast",
          protocol: KERNEL_PROTOCOL,
          metric: 0,
          nextHops: [{ gateway: undefined, interfaceName }],
        };
      }),
    );
    this.dropLostSources();
    this.keepRoutes(({ protocol }) => protocol !== KERNEL_PROTOCOL, connected);
    this.events.interfacesChanged(this.plan.name);
    this.onChange?.("interfaces");
    for (const watcher of this.watchers) watcher();
  }
}

function infoOf(address: Prefix): [Address, AddressInfo] {
  return [addressOf(address), { length: prefixParts(address).length, scope: "global" }];
}

function leavesBy({ nextHops }: TableRoute, name: string): boolean {
  return nextHops.some(({ interfaceName }) => interfaceName === name);
}
