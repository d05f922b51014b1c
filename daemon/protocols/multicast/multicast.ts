// The data path that SMF and ODMRP share, for one family: it keeps the engine's ports in step with the interfaces.
import { type Address, type Family, familyOf, isRoutable } from "../../wire/address.js";
import { isGroupMessage } from "../../wire/group-messages.js";
import { readIpPacket, UNSPECIFIED } from "../../wire/ip-packet.js";
import type { Millis } from "../../wire/time-value.js";
import { readOrCount } from "../common/malformed.js";
import { PerDevice } from "../common/per-device.js";
import type { Protocol, ProtocolContext } from "../host/context.js";
import { type Device, narrowestMtu } from "../host/device.js";
import type { Mac } from "../host/packets.js";
import { defaultMulticastSettings, DEVICE_NAME } from "./config.js";
import type { InterfaceSettings, MulticastSettings, Role } from "./config.js";
import { Engine, MALFORMED } from "./engine.js";
import { GroupOwners } from "./group-owners.js";
import { groupFilter, hasMember, InterfacePort, MulticastDevice, type Port, type PortOwner } from "./ports.js";
import { Querier } from "./querier.js";
import { multicastViews } from "./views.js";

const OVERFLOW_CHECK_DELAY: Millis = 1000;

const DEFAULT_INTERFACE: InterfaceSettings = { ttlThreshold: 0 };

/** The loopback's, but also the sender of every packet on a link that has no MACs. */
const NO_MAC: Mac = "00:00:00:00:00:00";

/** The kernel would refuse a query from an address of its own. */
const LOCAL_QUERIER: Record<Family, Address> = { ipv4: UNSPECIFIED.ipv4, ipv6: "fe80::1" };

export class Multicast implements Protocol, PortOwner {
  readonly views: Protocol["views"];
  readonly owners: GroupOwners;
  readonly settings: MulticastSettings;
  private readonly joinListeners: ((group: Address) => void)[] = [];
  private readonly engine: Engine;
  private readonly device: MulticastDevice;
  private readonly local: Port;
  private readonly attached: PerDevice<InterfacePort>;
  private overflowCheckDue = false;

  constructor(
    readonly context: ProtocolContext,
    settings: MulticastSettings | undefined,
  ) {
    const { family } = context;
    this.settings = settings ?? defaultMulticastSettings();
    this.owners = new GroupOwners(family);
    this.engine = new Engine(context, this.settings, this.owners);
    this.attached = new PerDevice(context, {
      open: (device) => this.openPort(device),
      subject: (name) => `multicast on ${name}`,
      retry: () => this.devicesChanged(),
    });
    this.device = context.shared("multicast device", () => new MulticastDevice(context));
    const send: Port["send"] = (packet) => this.device.deliver(packet);
    const link = { source: () => LOCAL_QUERIER[family], send, joined: (group: Address) => this.joined(group) };
    this.local = {
      name: DEVICE_NAME,
      role: "local",
      bit: 1,
      settings: DEFAULT_INTERFACE,
      passes: groupFilter("local", undefined),
      mtu: Infinity,
      querier: new Querier(context, this.settings, link),
      send,
    };
    this.device.onPacket(family, (packet) => this.receive(this.local, packet));
    this.views = multicastViews(this.owners, () => this.ports());
  }

  /** `listener` is called when a group gains a member. */
  onJoin(listener: (group: Address) => void): void {
    this.joinListeners.push(listener);
  }

  /** Whether a local application, an attached host or a border wants these packets. */
  hasMember(source: Address, group: Address): boolean {
    return this.ports().some((port) => hasMember(port, source, group));
  }

  /** Whether the group's packets cross this interface. */
  carries(interfaceName: string, group: Address): boolean {
    return this.attached.open.get(interfaceName)?.passes(group) ?? false;
  }

  setInterfaces(): void {
    // Ports need no address, so they follow `devicesChanged`.
  }

  devicesChanged(): void {
    const { context } = this;
    const devices = context.devices("all");
    const inMesh = context.devices();
    const used = devices.filter((device) => this.roleOf(device) !== "none");
    this.attached.follow(used, (port, device) => port.role === this.roleOf(device));
    for (const device of used) this.attached.open.get(device.name)?.update(device);

    const addresses = [...inMesh, ...devices].flatMap((device) => device.addresses);
    const address = addresses.find((own) => familyOf(own) === context.family && isRoutable(own));
    const mtu = narrowestMtu(inMesh);
    const ports = this.ports();
    this.engine.setEnvironment({
      ports,
      meshBits: ports.reduce((bits, { role, bit }) => (role === "mesh" ? bits | bit : bits), 0),
      meshMtu: mtu,
      addresses: new Set(addresses),
      macs: new Set(devices.flatMap(({ mac }) => mac ?? []).filter((mac) => mac !== NO_MAC)),
      tagger: this.settings.taggerId ?? address,
    });
    const groups = this.owners.claims.map((claim) => claim.groups);
    if (!this.device.configure(context.family, { address, groups, mtu })) this.attached.retryLater();
  }

  receive(port: Port, packet: Uint8Array, sender?: Mac): void {
    this.engine.receive(port, packet, sender);
    if (this.overflowCheckDue) return;
    this.overflowCheckDue = true;
    this.context.clock.after(OVERFLOW_CHECK_DELAY, () => this.countOverflow());
  }

  hearMembership({ querier }: Port, bytes: Uint8Array): void {
    const hear = (): void => {
      const packet = readIpPacket(bytes);
      if (isGroupMessage(packet)) querier?.hear(packet);
    };
    readOrCount(this.context, MALFORMED, hear, bytes);
  }

  joined(group: Address): void {
    this.context.event("group.joined", { group });
    for (const listener of this.joinListeners) listener(group);
  }

  private ports(): Port[] {
    return [this.local, ...this.attached.open.values()];
  }

  private roleOf({ name }: Device): Role | "none" {
    const inMesh = this.context.devices().some((device) => device.name === name);
    return this.settings.interfaces[name]?.role ?? (inMesh ? "mesh" : name === "lo" ? "none" : "hosts");
  }

  private openPort(device: Device): InterfacePort {
    const taken = this.ports().reduce((bits, { bit }) => bits | bit, 0);
    const lowestFreeBit = (taken + 1) & ~taken;
    const settings = this.settings.interfaces[device.name] ?? DEFAULT_INTERFACE;
    return new InterfacePort(this, device, this.roleOf(device) as Role, lowestFreeBit, settings);
  }

  private countOverflow(): void {
    this.overflowCheckDue = false;
    for (const port of this.attached.open.values()) {
      const lost = port.takeOverflow();
      if (lost > 0) this.context.count("multicast.overflow", lost);
    }
  }
}
