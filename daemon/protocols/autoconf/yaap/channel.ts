// Sends YAAP's messages from the source that §5.3 asks for, which a UDP socket cannot do, and floods them (§9).
import type { Address, Prefix } from "../../../wire/address.js";
import { LL_MANET_ROUTERS, MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../../../wire/code-points.js";
import { ipPacket, UDP_PROTOCOL, udpDatagram, UNSPECIFIED } from "../../../wire/ip-packet.js";
import { encodePacket, forwardedCopy } from "../../../wire/rfc5444/encode.js";
import type { Message, RawMessage } from "../../../wire/rfc5444/model.js";
import type { Millis } from "../../../wire/time-value.js";
import { ExpiringSet } from "../../common/expiring.js";
import type { SequenceCounter } from "../../host/context.js";
import { Links } from "../common/links.js";
import type { Setup } from "../common/method.js";
import { type FloodedMessage, floodedMessage, type LocalMessage, localMessage } from "./messages.js";

const FORWARDED_HOLD_TIME: Millis = 30_000;
const LONGEST_JITTER: Millis = 100;
const NETWORK_CONTROL = 0xc0;

export class Channel {
  source: Address = UNSPECIFIED.ipv6;
  readonly links: Links;
  private readonly seen: ExpiringSet<string>;
  private readonly numbers: SequenceCounter;

  constructor(private readonly setup: Setup) {
    const { context, limits } = setup;
    this.links = new Links(context, { types: [] });
    this.seen = new ExpiringSet(context.clock, FORWARDED_HOLD_TIME, limits.duplicates);
    this.numbers = context.persistentCounter("yaap-sequence");
  }

  jitter(): Millis {
    return this.setup.context.random() * LONGEST_JITTER;
  }

  /** On every interface, unless one is named. */
  tell(message: LocalMessage, interfaceName?: string): void {
    this.setup.context.count(`yaap.${message.kind.toLowerCase()}.sent`);
    this.transmit(this.encode(localMessage(message)), interfaceName);
  }

  flood(kind: FloodedMessage["kind"], originator: Address, tentative: Prefix): void {
    const message = { kind, originator, tentative, sequenceNumber: this.numbers.next() };
    this.isNew(message);
    this.setup.context.count(`yaap.${kind.toLowerCase()}.flooded`);
    this.transmit(this.encode(floodedMessage(message)));
  }

  /** True once for each flooded message. */
  isNew({ kind, originator, sequenceNumber }: FloodedMessage): boolean {
    const signature = `${kind} ${originator} ${sequenceNumber}`;
    if (this.seen.has(signature)) return false;
    this.seen.add(signature);
    return true;
  }

  forward(message: RawMessage): void {
    const { context } = this.setup;
    const { hopLimit = Infinity, hopCount } = message.header;
    if (hopLimit <= 1 || hopCount === 255) return;
    const copy = forwardedCopy(message);
    context.count("yaap.forwarded");
    context.clock.after(this.jitter(), () => this.transmit(copy));
  }

  private encode(message: Message): Uint8Array {
    this.setup.context.signAddresses(message.type, message.addresses);
    return this.setup.context.encode(message);
  }

  private transmit(message: Uint8Array, only?: string): void {
    const { context, transport } = this.setup;
    const names = only === undefined ? this.links.names() : [only];
    // Only the router can sign a packet, and it sends from the link-local address.
    if (this.setup.signsPackets()) return names.forEach((name) => context.send(name, message, 0));
    const protocol = transport === "udp" ? UDP_PROTOCOL : MANET_IP_PROTOCOL;
    const ends = { source: this.source, destination: LL_MANET_ROUTERS.ipv6 };
    const payload = encodePacket({}, [message]);
    const packet = ipPacket(
      { ...ends, protocol, hopLimit: 1, trafficClass: NETWORK_CONTROL },
      transport === "udp" ? udpDatagram(ends, MANET_UDP_PORT, payload) : payload,
    );
    for (const interfaceName of names) this.links.send(packet, { interfaceName });
  }
}
