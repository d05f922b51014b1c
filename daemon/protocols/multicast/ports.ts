// The forwarding engine's ports: the interfaces, and the device of local applications.
import { contains, familyOf, isLinkLocal, prefixParts } from "../../wire/address.js";
import type { Address, Family, Prefix } from "../../wire/address.js";
import { SL_MANET_ROUTERS } from "../../wire/code-points.js";
import { familyOfPacket } from "../../wire/ip-packet.js";
import { memoize } from "../../wire/memoize.js";
import { WarnOnceLog } from "../common/warn-once-log.js";
import type { ProtocolContext } from "../host/context.js";
import type { Device } from "../host/device.js";
import type { LinkOptions, Mac, PacketLink, PersistentTunnel, Refusal, TunnelSettings } from "../host/packets.js";
import { DEVICE_NAME, type InterfaceSettings, type MulticastSettings, type Role } from "./config.js";
import { Querier } from "./querier.js";

// One way in and out of the forwarding engine, and which packets may cross it.

export interface Port {
  readonly name: string;
  /** "local" is the device of this router's own applications. */
  readonly role: Role | "local";
  /** Stands for the port in the duplicate cache. */
  readonly bit: number;
  readonly settings: InterfaceSettings;
  readonly passes: (group: Address) => boolean;
  mtu: number;
  /** Where there are applications or hosts. */
  querier?: Querier;
  send(packet: Uint8Array): Refusal;
}

const SITE_SCOPE = 5;

/** RFC 2365 §6.1. */
const IPV4_LOCAL_SCOPE: Prefix = "239.255.0.0/16";

/** The mesh is one site (RFC 6621 §9.2). */
function staysInside(group: Address): boolean {
  if (familyOf(group) === "ipv6") return (prefixParts(group).bytes[1]! & 0x0f) <= SITE_SCOPE;
  return group === SL_MANET_ROUTERS.ipv4 || contains(IPV4_LOCAL_SCOPE, group);
}

export function groupFilter(role: Port["role"], groups: readonly Prefix[] | undefined): Port["passes"] {
  if (role !== "border" && !groups) return () => true;
  return memoize(
    (group) =>
      !(role === "border" && staysInside(group)) && (groups?.some((prefix) => contains(prefix, group)) ?? true),
  );
}

/** A border has no members to ask, so the groups that it lists count as joined (§9.1). */
export function hasMember(port: Port, source: Address, group: Address): boolean {
  if (!port.passes(group)) return false;
  return port.querier?.wants(source, group) ?? (port.role === "border" && port.settings.groups !== undefined);
}

// The port of a real interface: its packet sockets, and its querier if hosts are attached.

export interface PortOwner {
  context: ProtocolContext;
  settings: MulticastSettings;
  receive(port: Port, packet: Uint8Array, sender: Mac): void;
  hearMembership(port: Port, packet: Uint8Array): void;
  joined(group: Address): void;
}

export class InterfacePort implements Port {
  readonly name: string;
  readonly passes: Port["passes"];
  readonly querier: Querier | undefined;
  mtu: number;
  private readonly data: PacketLink;
  private readonly membership: PacketLink | undefined;

  /** Throws if the interface cannot be used just now. */
  constructor(
    owner: PortOwner,
    private device: Device,
    readonly role: Role,
    readonly bit: number,
    readonly settings: InterfaceSettings,
  ) {
    const { context } = owner;
    const { family } = context;
    const packets = context.facility("packets");
    const options = (hears: LinkOptions["hears"]): LinkOptions => ({ interfaceName: device.name, family, hears });
    this.name = device.name;
    this.mtu = device.mtu;
    this.passes = groupFilter(role, settings.groups);
    this.data = packets.openLink(options("multicast"), (packet, sender) => owner.receive(this, packet, sender));
    if (role !== "hosts") return;
    try {
      this.membership = packets.openLink(options("membership"), (packet) => owner.hearMembership(this, packet));
    } catch (error) {
      this.data.close();
      throw error;
    }
    this.querier = new Querier(context, owner.settings, {
      source: () =>
        this.device.addresses.find((own) => familyOf(own) === family && (family === "ipv4" || isLinkLocal(own))),
      send: (packet) => void this.send(packet),
      joined: (group) => owner.joined(group),
    });
  }

  /** The same interface, perhaps with other addresses or another MTU. */
  update(device: Device): void {
    this.device = device;
    this.mtu = device.mtu;
  }

  send(packet: Uint8Array): Refusal {
    return this.data.send(packet);
  }

  /** Since the last call. */
  takeOverflow(): number {
    return this.data.takeOverflow?.() ?? 0;
  }

  close(): void {
    this.data.close();
    this.membership?.close();
    this.querier?.close();
  }
}

// The TUN device on which applications send and join. Both families share it.

/** Ahead of the route to all groups that the kernel gives each IPv6 interface. */
const ROUTE_METRIC = 64;
/** A stream that meets a cold daemon waits here for the compiler: 0.8 s of 20,000 packets a second. */
const QUEUE_LENGTH = 16_384;

export interface DeviceShare {
  /** What applications send from. Without one, the family's groups are not routed here. */
  address: Address | undefined;
  groups: readonly Prefix[];
  mtu: number;
}

export class MulticastDevice {
  private readonly receivers: Partial<Record<Family, (packet: Uint8Array) => void>> = {};
  private readonly tunnel: PersistentTunnel;
  private readonly shares = new Map<Family, DeviceShare>();

  private readonly warnings: WarnOnceLog;

  constructor(context: Pick<ProtocolContext, "persistentTunnel" | "log">) {
    this.warnings = new WarnOnceLog(context.log);
    this.tunnel = context.persistentTunnel(DEVICE_NAME, (packet) => this.receivers[familyOfPacket(packet)]?.(packet));
  }

  onPacket(family: Family, receive: (packet: Uint8Array) => void): void {
    this.receivers[family] = receive;
  }

  deliver(packet: Uint8Array): Refusal {
    return this.tunnel.deliver(packet);
  }

  /** Gives whether the device is as it should be. This also restores what was lost while it was down. */
  configure(family: Family, share: DeviceShare): boolean {
    const shares = [...this.shares.set(family, share).values()];
    const settings: TunnelSettings = {
      mtu: Math.min(...shares.map(({ mtu }) => mtu)),
      queueLength: QUEUE_LENGTH,
      addresses: shares.flatMap(({ address }) => address ?? []),
      routes: shares.flatMap(({ address, groups }) =>
        address === undefined ? [] : groups.map((destination) => ({ destination, metric: ROUTE_METRIC })),
      ),
    };

    const problem = this.tunnel.configure(settings);
    this.warnings.note(problem);

    return problem === undefined;
  }
}
