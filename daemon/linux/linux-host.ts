// The real Host.
import { MachineError } from "../input/errors.js";
import type { Limit } from "../protocols/common/limit.js";
import type { Log } from "../protocols/host/context.js";
import type { FacilityName, FacilityOpener, OpenFacility } from "../protocols/host/facilities.js";
import type { Config } from "../router/config.js";
import type { Channel, Host, HostInterface, Receive, SavedCounters } from "../router/host.js";
import { facilitiesFor } from "../router/registry.js";
import type { Family } from "../wire/address.js";
import { MANET_UDP_PORT } from "../wire/code-points.js";
import { LINUX_FACILITIES } from "./facilities.js";
import { KernelForwarding } from "./kernel-forwarding.js";
import { loadKeys } from "./key-files.js";
import { type ManetSocket, openManetSocket } from "./manet-socket.js";
import { listInterfaces } from "./netlink/interfaces.js";
import { type NetlinkMessage, RTM } from "./netlink/message.js";
import { NetlinkMonitor, NetlinkSocket, RTMGRP } from "./netlink/socket.js";
import { hasCapability, mayBindPort } from "./privileges.js";
import { realClock } from "./real-clock.js";
import { StateFile } from "./state-file.js";
import { routerSysctls, Sysctls } from "./sysctls.js";
import type { LinuxSystem } from "./system.js";

const openers: { [Name in FacilityName]?: FacilityOpener<Name, LinuxSystem> } = {};

/** Comes before a router is started with these settings. */
export async function loadFacilities(config: Config): Promise<void> {
  for (const name of facilitiesFor(config)) Object.assign(openers, { [name]: await LINUX_FACILITIES[name].load() });
}

export function requirePrivileges(config: Config): void {
  const { transport } = config;
  const needed = new Set([
    "NET_ADMIN" as const,
    ...(transport === "ip" ? ["NET_RAW" as const] : []),
    ...facilitiesFor(config).flatMap((name) => LINUX_FACILITIES[name].capabilities),
  ]);
  const missing = [
    ...[...needed].filter((name) => !hasCapability(name)).map((name) => `CAP_${name}`),
    ...(transport === "udp" && !mayBindPort(MANET_UDP_PORT) ? ["CAP_NET_BIND_SERVICE"] : []),
  ];
  if (missing.length === 0) return;
  throw new MachineError(
    `manetd needs ${missing.join(" and ")}: run it as root, with Docker's --cap-add, or with systemd's AmbientCapabilities=`,
  );
}

export class LinuxHost implements Host {
  readonly clock = realClock;
  readonly wallClock = Date.now;
  readonly loadKeys = loadKeys;
  readonly forwarding: KernelForwarding;
  private readonly netlink = new NetlinkSocket();
  private readonly monitor: NetlinkMonitor;
  private readonly sysctls: Sysctls;
  private readonly state: StateFile;
  /** With the index of each one's interface. */
  private readonly sockets = new Map<ManetSocket, number>();
  private listener: (() => void) | undefined;
  private all: HostInterface[] = [];
  private present: HostInterface[] = [];

  constructor(
    private config: Config,
    stateDirectory: string,
    readonly log: Log,
  ) {
    this.sysctls = new Sysctls(log);
    this.state = new StateFile(stateDirectory, log);
    this.forwarding = new KernelForwarding(this.netlink, config.kernel, () => this.present, log);
    this.monitor = new NetlinkMonitor(RTMGRP.LINK | RTMGRP.IPV4_IFADDR | RTMGRP.IPV6_IFADDR, (events, overrun) => {
      this.refresh();
      this.rejoinGroups(events, overrun);
    });
  }

  configure(config: Config): void {
    this.config = config;
    this.forwarding.settings = config.kernel;
    this.refresh();
    for (const [name] of config.interfaces.resolved(this.present)) {
      if (!this.present.some((found) => found.name === name))
        this.log("warn", `there is no interface ${name}; waiting for it`);
    }
  }

  random(): number {
    return Math.random();
  }

  interfaces(): HostInterface[] {
    return this.present;
  }

  allInterfaces(): HostInterface[] {
    return this.all;
  }

  onInterfacesChanged(listener: () => void): void {
    this.listener = listener;
  }

  openChannel(target: HostInterface, family: Family, receive: Receive, sources: Limit): Channel {
    const socket = openManetSocket(target, family, this.config.transport, receive, sources, this.log);
    this.sockets.set(socket, target.index);
    return {
      ...socket,
      close: () => {
        this.sockets.delete(socket);
        socket.close();
      },
    };
  }

  loadCounters(): SavedCounters {
    return this.state.load();
  }

  saveCounters(counters: SavedCounters): void {
    this.state.save(counters);
  }

  loadValue(name: string): unknown {
    return this.state.loadValue(name);
  }

  saveValue(name: string, value: unknown): void {
    this.state.saveValue(name, value);
  }

  openFacility<Name extends FacilityName>(name: Name): OpenFacility<Name> {
    const open: FacilityOpener<Name, LinuxSystem> | undefined = openers[name];
    if (!open) throw new Error(`no running protocol is registered as needing "${name}"`);
    const { netlink, sysctls, log } = this;
    return open({
      netlink,
      sysctls,
      log,
      config: () => this.config,
      interfaces: () => this.present,
      fault: (error) => this.fault(error),
    });
  }

  fault(error: unknown): void {
    this.log(
      "error",
      `a packet met a bug in manetd, and was dropped: ${error instanceof Error ? error.stack : String(error)}`,
    );
  }

  close(): void {
    this.monitor.close();
    this.forwarding.close();
    this.netlink.close();
    this.sysctls.restore();
  }

  /**
   * An interface forgets its groups, along with its addresses, if it visits another namespace or has too small an MTU
   * for a moment. By the time that we look it may be just as it was, index included.
   */
  private rejoinGroups(events: readonly NetlinkMessage[], overrun: boolean): void {
    const lostAddress = new Set(events.flatMap(({ type, body }) => (type === RTM.DELADDR ? body.readUInt32LE(4) : [])));
    for (const [socket, index] of this.sockets) if (overrun || lostAddress.has(index)) socket.rejoin();
  }

  /** Reads everything again rather than follow each event, so that an overrun loses nothing. */
  private refresh(): void {
    const { interfaces, families, kernel } = this.config;
    this.all = listInterfaces(this.netlink);
    this.present = this.all.filter(({ name }) => interfaces.has(name));
    const names = this.present.map(({ name }) => name).filter((name) => interfaces.get(name)?.manet);
    if (kernel.sysctls) this.sysctls.require(families.flatMap((family) => routerSysctls(family, names)));
    this.forwarding.disturb();
    this.listener?.();
  }
}
