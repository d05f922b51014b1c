// Hands each message of a received packet to the protocol that owns its type (RFC 8245 §4.4.2).
import { EXPIRED } from "../protocols/common/timers.js";
import { entryOf } from "../protocols/common/collections.js";
import { InvalidMessageError, type Reception, type SecurityRules } from "../protocols/host/context.js";
import { type Address, ADDRESS_LENGTH, type Family, familyOf } from "../wire/address.js";
import { MalformedError } from "../wire/bytes.js";
import { MessageType } from "../wire/code-points.js";
import { decodePacket } from "../wire/rfc5444/decode.js";
import type { RawMessage } from "../wire/rfc5444/model.js";
import type { Millis } from "../wire/time-value.js";
import type { Host } from "./host.js";
import type { Authenticator, Rejection } from "./security/authenticator.js";
import { ReplayGuard } from "./security/replay-guard.js";
import type { Statistics } from "./statistics.js";

type MessageHandler = (message: RawMessage, reception: Reception) => void;
type PacketHandler = (reception: Reception) => void;

/** So that an unknown source cannot fill the log. */
const WARNING_INTERVAL: Millis = 60_000;

const REPLAYED: Rejection = { kind: "replayed", reason: "this HELLO or a later one has been heard already" };

const ownerKey = (addressLength: number, type: number): number => (addressLength << 8) | type;

export class Demultiplexer {
  /** By message type. */
  readonly securityRules = new Map<number, SecurityRules>();
  private readonly owners = new Map<number, MessageHandler>();
  private readonly packetHandlers = new Map<Family, PacketHandler[]>();
  private readonly replays = new ReplayGuard();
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
      const helloNumbers: number[] = [];
      let admitted = false;
      for (const message of packet.messages)
        admitted = this.dispatch(message, reception, authenticator, helloNumbers) || admitted;
      // Anyone could otherwise fake a restart, or spoil a link's loss history, with made-up packet numbers.
      if (!authenticator?.refusesReplays) {
        if (admitted || signed || !authenticator?.settings.enforce) this.announce(reception);
      } else if (signed) {
        if (this.replays.isNewPacket(reception, authenticator)) this.announce(reception);
      } else {
        for (const sequenceNumber of helloNumbers) this.announce({ ...reception, packet: { sequenceNumber } });
      }
    } catch (error) {
      this.drop("packets", error, source);
    }
  }

  private announce(reception: Reception): void {
    for (const handler of this.packetHandlers.get(familyOf(reception.source)) ?? []) handler(reception);
  }

  /** Returns whether the message got past security. If it is a new, signed HELLO, its number joins `helloNumbers`. */
  private dispatch(
    message: RawMessage,
    reception: Reception,
    authenticator: Authenticator | undefined,
    helloNumbers: number[],
  ): boolean {
    const { addressLength, type } = message.header;
    const owner = this.owners.get(ownerKey(addressLength, type));
    let admitted = false;
    try {
      const { source } = reception;
      let rejection = authenticator?.checkMessage(message, source, this.securityRules.get(type));
      if (
        !rejection &&
        type === MessageType.HELLO &&
        authenticator?.refusesReplays &&
        authenticator.protects.messages
      ) {
        const verdict = this.replays.judgeHello(message, reception, authenticator);
        if (verdict === "replayed") rejection = REPLAYED;
        else if (verdict.sequenceNumber !== undefined) helloNumbers.push(verdict.sequenceNumber);
      }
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
