// Hands each message of a received packet to the protocol that owns its type (RFC 8245 §4.4.2).
import { EXPIRED } from "../protocols/common/timers.js";
import { entryOf } from "../protocols/common/collections.js";
import { InvalidMessageError, type Reception, type SecurityRules } from "../protocols/host/context.js";
import { type Address, ADDRESS_LENGTH, type Family, familyOf } from "../wire/address.js";
import { MalformedError } from "../wire/bytes.js";
import { decodePacket } from "../wire/rfc5444/decode.js";
import type { RawMessage } from "../wire/rfc5444/model.js";
import type { Millis } from "../wire/time-value.js";
import type { Host } from "./host.js";
import type { Authenticator, Rejection } from "./security/authenticator.js";
import type { Statistics } from "./statistics.js";

type MessageHandler = (message: RawMessage, reception: Reception) => void;
type PacketHandler = (reception: Reception) => void;

/** So that an unknown source cannot fill the log. */
const WARNING_INTERVAL: Millis = 60_000;

const ownerKey = (addressLength: number, type: number): number => (addressLength << 8) | type;

export class Demultiplexer {
  /** By message type. */
  readonly securityRules = new Map<number, SecurityRules>();
  private readonly owners = new Map<number, MessageHandler>();
  private readonly packetHandlers = new Map<Family, PacketHandler[]>();
  private warnedAt = EXPIRED;

  constructor(
    private readonly host: Host,
    private readonly statistics: Statistics,
    private readonly authenticator: () => Authenticator | undefined = () => undefined,
  ) {}

  /** A message's family is told by its address length, whatever packet carries it. */
  onMessage(family: Family, type: number, handler: MessageHandler): void {
    this.owners.set(ownerKey(ADDRESS_LENGTH[family], type), handler);
  }

  onPacket(family: Family, handler: PacketHandler): void {
    entryOf(this.packetHandlers, family, () => []).push(handler);
  }

  receive(interfaceName: string, source: Address, bytes: Uint8Array): void {
    this.statistics.count("packets.received");
    this.statistics.count("bytes.received", bytes.length);
    try {
      const packet = decodePacket(bytes);
      const authenticator = this.authenticator();
      const signed = authenticator?.protects.packets;
      if (signed && !this.admits("packets", authenticator.checkPacket(bytes, source), source)) return;
      const reception = { interfaceName, source, packet, jitter: this.host.random() };
      let believed = signed || !authenticator?.settings.enforce;
      for (const message of packet.messages) believed = this.dispatch(message, reception, authenticator) || believed;
      // Or else anyone could spoil a link's loss history with made-up packet numbers.
      if (!believed) return;
      for (const handler of this.packetHandlers.get(familyOf(source)) ?? []) handler(reception);
    } catch (error) {
      this.drop("packets", error, source);
    }
  }

  /** Returns whether the message got past security. */
  private dispatch(message: RawMessage, reception: Reception, authenticator: Authenticator | undefined): boolean {
    const owner = this.owners.get(ownerKey(message.header.addressLength, message.header.type));
    let admitted = false;
    try {
      const { source } = reception;
      const rejection = authenticator?.checkMessage(message, source, this.securityRules.get(message.header.type));
      admitted = this.admits("messages", rejection, source);
      if (!admitted) return false;
      if (owner) owner(message, reception);
      else this.statistics.count("messages.unknown");
    } catch (error) {
      this.drop("messages", error, reception.source);
    }
    return admitted;
  }

  private admits(unit: "packets" | "messages", rejection: Rejection | undefined, source: Address): boolean {
    if (!rejection) return true;
    const { enforce } = this.authenticator()!.settings;
    const now = this.host.clock.now();
    const warns = now - this.warnedAt >= WARNING_INTERVAL;
    if (warns) this.warnedAt = now;
    this.statistics.count(`${unit}.${rejection.kind}`);
    const text = `${enforce ? "dropped" : "let in"} ${rejection.kind} input from ${source}: ${rejection.reason}`;
    this.host.log(warns ? "warn" : "debug", text);
    return !enforce;
  }

  private drop(unit: "packets" | "messages", error: unknown, source: Address): void {
    if (!(error instanceof MalformedError || error instanceof InvalidMessageError)) {
      this.statistics.count("faults");
      return this.host.fault(error);
    }
    const kind = error instanceof MalformedError ? "malformed" : "invalid";
    this.statistics.count(`${unit}.${kind}`);
    this.host.log("debug", `dropped ${kind} input from ${source}: ${error.message}`);
  }
}
