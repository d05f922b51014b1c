// A packet link on each of some interfaces, for methods that speak before the router has an address.
import { familyOf } from "../../../wire/address.js";
import { MalformedError } from "../../../wire/bytes.js";
import { type IcmpMessage, readIcmp } from "../../../wire/icmp.js";
import type { Millis } from "../../../wire/time-value.js";
import { PerDevice } from "../../common/per-device.js";
import { Alarm, EXPIRED } from "../../common/timers.js";
import type { ProtocolContext } from "../../host/context.js";
import type { Device } from "../../host/device.js";
import type { Mac, PacketLink } from "../../host/packets.js";

/** A neighbour, as far as a frame can tell. */
export interface Hop {
  interfaceName: string;
  mac: Mac;
}

export interface LinkUser {
  /** The MANET interfaces, unless given. */
  devices?(): Device[];
  /** Of ICMP. */
  types: readonly number[];
  /** May throw MalformedError. */
  receive?(message: IcmpMessage, from: Hop): void;
  /** An interface has become usable. */
  opened?(): void;
}

export class Links {
  private readonly links: PerDevice<PacketLink>;

  constructor(
    private readonly context: ProtocolContext,
    private readonly user: LinkUser,
  ) {
    this.links = new PerDevice(context, {
      open: ({ name }) => this.open(name),
      subject: (name) => `autoconf on ${name}`,
      retry: () => this.refresh(),
    });
  }

  names(): string[] {
    return [...this.links.open.keys()];
  }

  refresh(): void {
    if (this.links.follow(this.user.devices?.() ?? this.context.devices())) this.user.opened?.();
  }

  /** Without a MAC, to the packet's group. Gives whether the packet left. */
  send(packet: Uint8Array, { interfaceName, mac }: { interfaceName: string; mac?: Mac }): boolean {
    const link = this.links.open.get(interfaceName);
    const sent = link !== undefined && link.send(packet, mac) === undefined;
    if (!sent) this.context.count("autoconf.unsent");
    return sent;
  }

  /** Gives whether the packet left by any interface. */
  broadcast(packet: Uint8Array): boolean {
    return this.names().filter((interfaceName) => this.send(packet, { interfaceName })).length > 0;
  }

  private open(interfaceName: string): PacketLink {
    const options = { interfaceName, family: this.context.family, hears: "icmp" as const };
    return this.context
      .facility("packets")
      .openLink(options, (packet, mac) => this.receive(packet, { interfaceName, mac }));
  }

  private receive(packet: Uint8Array, from: Hop): void {
    try {
      const message = readIcmp(packet, this.user.types);
      if (!message) return;
      if (familyOf(message.source) !== this.context.family)
        throw new MalformedError("the frame's type is of the other family");
      this.user.receive?.(message, from);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.context.count("autoconf.malformed");
      this.context.log("debug", `dropped malformed ICMP from ${from.mac}: ${error.message}`);
    }
  }
}

/** However many solicit, and so that neighbours who heard the same solicitation do not answer together. */
const MIN_GAP: Millis = 100;
const LONGEST_JITTER: Millis = 50;

/** When to send Router Advertisements: when asked, and perhaps at random intervals too (RFC 4861 §6.2.4, §6.2.6). */
export class AdvertisementTimer {
  private readonly alarm: Alarm;
  private sentAt = EXPIRED;

  constructor(
    private readonly context: ProtocolContext,
    send: () => void,
    period?: { minInterval: Millis; maxInterval: Millis },
  ) {
    this.alarm = new Alarm(context.clock, () => {
      this.sentAt = context.clock.now();
      if (period) {
        const { minInterval, maxInterval } = period;
        this.alarm.setAt(this.sentAt + minInterval + context.random() * (maxInterval - minInterval));
      }
      send();
    });
  }

  soon(): void {
    const earliest = Math.max(this.context.clock.now(), this.sentAt + MIN_GAP);
    this.alarm.noLaterThan(earliest + this.context.random() * LONGEST_JITTER);
  }
}

/** A border router that names no uplink is taken to have one that works. */
export function uplinkWorks(context: ProtocolContext, uplink: string | undefined): boolean {
  const devices = context.facility("addresses").devices();
  return uplink === undefined || devices.some(({ name, up }) => name === uplink && up);
}
