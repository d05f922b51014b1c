// The port of a real interface: its packet sockets, and its querier if hosts are attached.
import { type Address, familyOf, isLinkLocal } from "../../wire/address.js";
import type { Device, ProtocolContext } from "../core/context.js";
import type { LinkOptions, Mac, PacketLink, Refusal } from "../core/packets.js";
import type { InterfaceSettings, MulticastSettings, Role } from "./config.js";
import { groupFilter, type Port } from "./port.js";
import { Querier } from "./querier.js";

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
