// What a border router says of itself (§4.2.1).
import { type Address, formatAddress, type Prefix, prefixParts } from "../../../wire/address.js";
import type { ProtocolContext, SequenceCounter } from "../../host/context.js";
import type { InterfaceId } from "../common/address-choice.js";
import { uplinkWorks } from "../common/links.js";
import { LOSS_ANNOUNCEMENTS } from "./cache.js";
import type { BrdpSettings } from "./config.js";
import { type Brio, Flag, MAXIMUM_UPM } from "./messages.js";

/** The addresses of one border router's services differ in this octet alone. In an EUI-64 it is always 0xff. */
const SERVICE_OCTET = 11;

/** The same for all of one border router's BRIOs. */
export function routerOf({ border }: Brio): Address {
  return formatAddress(prefixParts(border).bytes.map((octet, at) => (at === SERVICE_OCTET ? 0 : octet)));
}

export class Origin {
  floating = false;
  private readonly numbers: SequenceCounter;
  /** Since the start, or since the uplink came or went. */
  private advertised = 0;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: BrdpSettings,
    readonly prefix: Prefix,
    private readonly id: InterfaceId,
  ) {
    this.numbers = context.persistentCounter("brdp-sequence");
  }

  /** Each service has an address of its own (§4.1.2.2). */
  addresses(): Address[] {
    const { bytes } = prefixParts(this.id.within(this.prefix));
    return Array.from({ length: Math.max(1, this.settings.services.length) }, (_, index) =>
      formatAddress(bytes.map((octet, at) => (at === SERVICE_OCTET ? octet ^ index : octet))),
    );
  }

  /** Gives whether the uplink has come or gone. */
  review(): boolean {
    const floating = !uplinkWorks(this.context, this.settings.uplink);
    if (floating === this.floating) return false;
    this.context.log(
      floating ? "warn" : "info",
      `autoconf: the uplink ${this.settings.uplink} is ${floating ? "down" : "up"}`,
    );
    this.float(floating);
    return true;
  }

  float(floating: boolean): void {
    this.floating = floating;
    this.advertised = 0;
  }

  /** The BRIOs of one advertisement. The first after a change asks to be passed on at once. */
  advertise(): Brio[] {
    const { services, authorization, emergency, dhcp, metric } = this.settings;
    const { floating } = this;
    const first = this.advertised++ === 0;
    if (floating && this.advertised > LOSS_ANNOUNCEMENTS) return [];
    const set = {
      AUTHORIZATION: authorization,
      FLOATING: floating,
      EMERGENCY: emergency,
      SOLICITED: first,
      DHCP: dhcp,
    };
    const flags = Object.entries(set).reduce((all, [name, on]) => (on ? all | Flag[name as keyof typeof set] : all), 0);
    const common = { flags, sequence: this.numbers.next(), hops: 0, upm: floating ? MAXIMUM_UPM : metric };
    const prefixLength = prefixParts(this.prefix).length;
    return this.addresses().map((border, index) => ({ ...common, border, prefixLength, service: services[index] }));
  }
}
