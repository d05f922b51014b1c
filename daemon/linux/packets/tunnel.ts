// A TUN device, with its addresses and the routes into it (the kernel's networking/tuntap.rst).
import { closeSync, constants, openSync } from "node:fs";
import { MachineError, messageOf } from "../../input/errors.js";
import type { Refusal, Tunnel, TunnelRoute, TunnelSettings } from "../../protocols/host/packets.js";
import { RT_TABLE } from "../../router/config-schema.js";
import { familyOf, isMulticast } from "../../wire/address.js";
import { lastErrno, systemCall, SystemError } from "../libc.js";
import { changeAddress, IFLA, listInterfaces, setLinkUp } from "../netlink/interfaces.js";
import { attribute, type NetlinkMessage, NLM_F, type Request, RTM } from "../netlink/message.js";
import { deviceRouteRequest, routeIn } from "../netlink/routes.js";
import { NetlinkMonitor, RTMGRP } from "../netlink/socket.js";
import { whenReadable } from "../readable.js";
import type { LinuxSystem } from "../system.js";
import { sendTogether } from "./send-batch.js";

export const TUN_DEVICE = "/dev/net/tun";

const TUNSETIFF = 0x4004_54ca;
const IFF_TUN_NO_PI = 0x1001;
const IFREQ = { size: 40, flags: 16 } as const;

/** So that a flood cannot starve the timers. */
const PACKETS_PER_TURN = 64;

/** The kernel's own 500 last only 25 ms at 20,000 packets a second. */
const DEFAULT_QUEUE_LENGTH = 4096;
const EBADFD = 77;

/** In milliseconds. It bounds a quarrel with another program. */
const REPAIR_DELAY = 100;

const ioctl = systemCall("int ioctl(int, unsigned long, void *)");
const read = systemCall("long read(int, void *, size_t)");
const write = systemCall("long write(int, const void *, size_t)");

const scratch = Buffer.allocUnsafeSlow(65_536);
const scratchMemory = scratch.buffer;

export class LinuxTunnel implements Tunnel {
  private device: { descriptor: number; index: number; stopWatching: () => void };
  private applied: TunnelSettings | undefined;
  private readonly monitor: NetlinkMonitor;
  private repair: NodeJS.Timeout | undefined;
  private open = true;

  constructor(
    private readonly system: LinuxSystem,
    private readonly name: string,
    private readonly receive: (packet: Uint8Array) => void,
  ) {
    this.device = this.create();
    this.monitor = new NetlinkMonitor(RTMGRP.IPV4_ROUTE | RTMGRP.IPV6_ROUTE, (events, overrun) => {
      if (overrun || events.some((event) => this.isForeignRouteDeletion(event))) this.repairSoon();
    });
  }

  /** A device that someone has removed is made again. */
  configure(settings: TunnelSettings): Refusal {
    const error = this.apply(settings);
    if (error?.code !== "ENODEV") return error?.message;
    try {
      const { descriptor, stopWatching } = this.device;
      this.device = this.create();
      stopWatching();
      closeSync(descriptor);
    } catch (error) {
      return messageOf(error);
    }
    return this.apply(settings)?.message;
  }

  deliver(packet: Uint8Array): Refusal {
    const written = write(this.device.descriptor, packet, packet.length);
    return written < 0 ? new SystemError("cannot deliver").message : undefined;
  }

  close(): void {
    this.open = false;
    clearTimeout(this.repair);
    this.monitor.close();
    this.device.stopWatching();
    closeSync(this.device.descriptor);
  }

  /** Someone else has removed a route into the device. */
  private isForeignRouteDeletion(event: NetlinkMessage): boolean {
    if (event.type !== RTM.DELROUTE || event.port === this.system.netlink.port) return false;
    return routeIn(event)?.nextHops.some(({ index }) => index === this.device.index) === true;
  }

  private repairSoon(): void {
    this.repair ??= setTimeout(() => {
      this.repair = undefined;
      const refusal = this.applied && this.configure(this.applied);
      if (refusal !== undefined) this.system.log("warn", refusal);
    }, REPAIR_DELAY);
  }

  private create(): LinuxTunnel["device"] {
    const { system, name } = this;
    const descriptor = createDevice(name);
    const { index } = listInterfaces(system.netlink).find((device) => device.name === name)!;
    // What is delivered comes from sources whose routes lead elsewhere.
    if (system.config().kernel.sysctls) system.sysctls.require([[`net/ipv4/conf/${name}/rp_filter`, "0"]]);
    const stopWatching = whenReadable(descriptor, () => {
      sendTogether(() => {
        for (let count = 0; this.open && count < PACKETS_PER_TURN; count++) {
          const length = read(descriptor, scratch, scratch.length);
          // Or a removed device would wake us without end.
          if (length < 0 && lastErrno() === EBADFD) stopWatching();
          if (length <= 0) return;
          const packet = Buffer.allocUnsafe(length);
          packet.set(new Uint8Array(scratchMemory, 0, length));
          this.receive(packet);
        }
      });
    });
    return { descriptor, index, stopWatching };
  }

  private apply(settings: TunnelSettings): SystemError | undefined {
    const { mtu, addresses, routes, queueLength = DEFAULT_QUEUE_LENGTH } = settings;
    const applied = this.applied ?? { addresses: [], routes: [] };
    const { index } = this.device;
    const kept = new Set(routes.map((route) => JSON.stringify(route)));
    const outcomes = this.system.netlink.attempt(
      [
        setLinkUp(this.name, true, [attribute(IFLA.MTU, mtu), attribute(IFLA.TXQLEN, queueLength)]),
        ...applied.routes
          .filter((route) => !kept.has(JSON.stringify(route)))
          .map((route) => this.routeRequest(RTM.DELROUTE, route)),
        ...addresses.map((address) => changeAddress("add", index, address)),
        ...applied.addresses
          .filter((old) => !addresses.includes(old))
          .map((old) => changeAddress("remove", index, old)),
        ...routes.map((route) => this.routeRequest(RTM.NEWROUTE, route)),
      ],
      `set up ${this.name}`,
    );
    this.applied = settings;
    // Those say that it was as we wanted already.
    return outcomes.find((error) => error && !["EEXIST", "ESRCH", "EADDRNOTAVAIL"].includes(error.code));
  }

  /** The kernel gives each interface a route to all IPv6 groups in its local table, which is looked at first. */
  private routeRequest(type: typeof RTM.NEWROUTE | typeof RTM.DELROUTE, route: TunnelRoute): Request {
    const groups = familyOf(route.destination) === "ipv6" && isMulticast(route.destination);
    return deviceRouteRequest(type, type === RTM.NEWROUTE ? NLM_F.CREATE | NLM_F.EXCL : 0, {
      ...route,
      type: groups ? "multicast" : "unicast",
      table: route.table ?? (groups ? RT_TABLE.local : RT_TABLE.main),
      // Zero matches any: the device may have outlived a change of the number.
      protocol: type === RTM.NEWROUTE ? this.system.config().kernel.protocol : 0,
      index: this.device.index,
    });
  }
}

function createDevice(name: string): number {
  let descriptor: number;
  try {
    descriptor = openSync(TUN_DEVICE, constants.O_RDWR | constants.O_NONBLOCK);
  } catch (error) {
    throw new MachineError(
      `${name} needs ${TUN_DEVICE} (${messageOf(error)}): run "modprobe tun", and give a container --device ${TUN_DEVICE}`,
    );
  }
  const request = Buffer.alloc(IFREQ.size);
  request.write(name);
  request.writeUInt16LE(IFF_TUN_NO_PI, IFREQ.flags);
  if (ioctl(descriptor, TUNSETIFF, request) >= 0) return descriptor;
  const { message } = new SystemError(`cannot make the device ${name}`);
  closeSync(descriptor);
  throw new MachineError(`${message}; does another program have one of that name?`);
}
