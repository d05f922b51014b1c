// Signs what a router sends and checks what it hears (RFC 7183 §6), below the protocols: none of them sees input
// that fails. It keeps only a cache, so new settings or keys are simply a new Authenticator.
import type { SecurityRules } from "../../protocols/host/context.js";
import type { Address } from "../../wire/address.js";
import { MessageType } from "../../wire/code-points.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import { encodeMessage, encodePacket } from "../../wire/rfc5444/encode.js";
import type { AddressEntry, Message, RawMessage, Tlv } from "../../wire/rfc5444/model.js";
import {
  type Covered,
  coveredAddress,
  coveredMessage,
  coveredPacket,
  tlvOctets,
  withMessageTlvs,
} from "../../wire/rfc7182/content.js";
import { IcvExtension, type IcvForm, Keyring } from "../../wire/rfc7182/icv.js";
import { Timestamps } from "../../wire/rfc7182/timestamp.js";
import type { Millis } from "../../wire/time-value.js";
import type { Host } from "../host.js";
import { HELLO_NUMBER_OCTETS, type HelloNumber, withHelloNumber } from "./hello-number.js";
import type { SecuritySettings } from "./settings.js";

/** "stale" input has a good ICV: it is a replay, or a clock is wrong. "replayed" input is in time, too. */
export interface Rejection {
  kind: "unauthentic" | "stale" | "replayed";
  reason: string;
}

const TLV_BLOCK_LENGTH = 2;

const FORWARDED: IcvForm = { extension: IcvExtension.NAMED };

function coveredUnder(rules: SecurityRules | undefined, message: RawMessage): Covered {
  const covered = coveredMessage(message);
  if (!rules?.clearMutable) return covered;
  const copy = { ...message, bytes: Uint8Array.from(message.bytes) };
  rules.clearMutable(copy);
  return { securityTlvs: covered.securityTlvs, content: coveredMessage(copy).content };
}

export class Authenticator {
  /** The most octets that signing adds. */
  readonly overhead: { packet: number; message: number };
  readonly protects: Record<SecuritySettings["protect"][number], boolean>;
  /** For the log. Key ids are on the wire for all to see. */
  readonly summary: string;
  private readonly keyring: Keyring;
  private readonly copies = new AuthenticCopies();
  private readonly timestamps: Timestamps | undefined;
  /** What signing adds to a message, by the ICVs' type extension: a TIMESTAMP up to `icvsAt`, and then blank ICVs. */
  private readonly blanks: Uint8Array[];
  private readonly icvsAt: number;

  /** Throws an InputError if a key cannot be used. */
  constructor(
    private readonly host: Pick<Host, "loadKeys" | "wallClock">,
    readonly settings: SecuritySettings,
  ) {
    const keys = host.loadKeys(settings.keys);
    this.keyring = new Keyring(keys);
    const has = (unit: SecuritySettings["protect"][number]): boolean => settings.protect.includes(unit);
    this.protects = { packets: has("packets"), messages: has("messages"), addresses: has("addresses") };
    this.timestamps = settings.timestamp === "none" ? undefined : new Timestamps(settings.timestamp);
    this.blanks = Object.values(IcvExtension).map((extension) => tlvOctets(this.blankSecurityTlvs(extension)));
    const size = this.blanks[settings.icvExtension]!.length;
    this.icvsAt = size - tlvOctets(this.keyring.blanks(settings.icvExtension)).length;
    this.overhead = {
      packet: has("packets") ? TLV_BLOCK_LENGTH + size : 0,
      message: has("messages") ? size + (this.timestamps ? HELLO_NUMBER_OCTETS : 0) : 0,
    };
    const ids = settings.keys.filter((_, index) => keys[index]!.sign).map(({ id }) => JSON.stringify(id));
    this.summary = `signing with key id ${ids.join(" and ")}; ${keys.length} accepted`;
  }

  signAddresses(type: number, entries: readonly AddressEntry[], source: Address | undefined): void {
    if (!this.protects.addresses) return;
    const form = this.formOf(type, source);
    const now = this.host.wallClock();
    for (const entry of entries) {
      entry.tlvs.push(...this.blankSecurityTlvs(form.extension, now));
      this.keyring.sign(coveredAddress(entry), form);
    }
  }

  encodeMessage(
    message: Message,
    source: Address | undefined,
    rules?: SecurityRules,
    number?: HelloNumber,
  ): Uint8Array {
    const plain = encodeMessage(message);
    if (!this.protects.messages) return plain;
    const form = this.formOf(message.type, source, rules);
    const blanks = this.blanks[form.extension]!;
    this.timestamps?.write(this.host.wallClock(), blanks, this.icvsAt);
    const added = rules?.freshness === "protocol" ? blanks.subarray(this.icvsAt) : blanks;
    const signed = withMessageTlvs(plain, number && this.timestamps ? withHelloNumber(number, added) : added);
    this.keyring.sign(coveredUnder(rules, signed), form);
    return signed.bytes;
  }

  encodePacket(
    sequenceNumber: number | undefined,
    messages: readonly Uint8Array[],
    source: Address | undefined,
  ): Uint8Array {
    if (!this.protects.packets) return encodePacket({ sequenceNumber }, messages);
    const { icvExtension: extension } = this.settings;
    const packet = encodePacket({ sequenceNumber, tlvs: this.blankSecurityTlvs(extension) }, messages);
    this.keyring.sign(coveredPacket(packet), { extension, source });
    return packet;
  }

  checkPacket(bytes: Uint8Array, source: Address): Rejection | undefined {
    if (!this.protects.packets) return undefined;
    const { icvExtension: extension, helloWindow } = this.settings;
    return this.check(coveredPacket(bytes), { extension, source }, helloWindow);
  }

  checkMessage(message: RawMessage, source: Address, rules?: SecurityRules): Rejection | undefined {
    const { protects, settings, copies } = this;
    if (rules) return protects.messages ? this.checkUnder(rules, message, source) : undefined;
    const { type, originator, sequenceNumber } = message.header;
    const isHello = type === MessageType.HELLO;
    const window = isHello ? settings.helloWindow : settings.tcWindow;
    if (protects.messages) {
      const flooded = !isHello && originator !== undefined && sequenceNumber !== undefined;
      let time = flooded ? copies.timeOf(message) : undefined;
      if (time === undefined) {
        const covered = coveredMessage(message);
        const reason = this.keyring.check(covered, this.formOf(type, source));
        if (reason !== undefined) return { kind: "unauthentic", reason };
        time = this.timeIn(covered.securityTlvs);
        if (flooded) copies.keep(message, time);
      }
      const rejection = this.checkTime(time, window);
      if (rejection) return rejection;
    }
    return protects.addresses ? this.checkAddresses(message, source, window) : undefined;
  }

  /** Without timestamps, a recording from before a restart cannot be told from the restart. */
  get refusesReplays(): boolean {
    return this.settings.enforce && this.timestamps !== undefined;
  }

  get tick(): Millis {
    return this.timestamps?.tick ?? NaN;
  }

  /** In ticks. */
  timeIn(tlvs: readonly Tlv[]): number {
    return this.timestamps?.timeIn(tlvs) ?? NaN;
  }

  /** Between two HELLOs or packets. Infinity if our clock has since been set back, so that it shuts nobody out. */
  timeSince(earlier: number, later: number): Millis {
    const now = this.host.wallClock();
    const age = this.timestamps!.ageOf(earlier, now);
    return age < -this.settings.helloWindow ? Infinity : age - this.timestamps!.ageOf(later, now);
  }

  private checkAddresses(message: RawMessage, source: Address, window: Millis): Rejection | undefined {
    const form = this.formOf(message.header.type, source);
    let rejection: Rejection | undefined;
    for (const entry of decodeMessage(message).addresses) rejection ??= this.check(coveredAddress(entry), form, window);
    return rejection;
  }

  private checkUnder(rules: SecurityRules, message: RawMessage, source: Address): Rejection | undefined {
    const { helloWindow, tcWindow } = this.settings;
    const window = rules.freshness === "protocol" ? undefined : rules.coversSource ? helloWindow : tcWindow;
    return this.check(coveredUnder(rules, message), this.formOf(message.header.type, source, rules), window);
  }

  /** Without a window, the time is not looked at. */
  private check(covered: Covered, form: IcvForm, window: Millis | undefined): Rejection | undefined {
    const reason = this.keyring.check(covered, form);
    if (reason !== undefined) return { kind: "unauthentic", reason };
    return window === undefined ? undefined : this.checkTime(this.timeIn(covered.securityTlvs), window);
  }

  /** A time to come is refused too, which the RFC does not ask: such a message could be replayed until then. */
  private checkTime(time: number, window: Millis): Rejection | undefined {
    const { timestamps } = this;
    if (!timestamps) return undefined;
    const age = timestamps.ageOf(time, this.host.wallClock());
    if (age <= window && age >= -window) return undefined;
    if (Number.isNaN(age))
      return { kind: "stale", reason: `it needs exactly one ${this.settings.timestamp} TIMESTAMP` };
    const seconds = Math.round(Math.abs(age)) / 1000;
    return { kind: "stale", reason: `its time is ${seconds} s ${age > 0 ? "behind" : "ahead of"} our clock` };
  }

  /** A message that is forwarded changes its source address on the way (RFC 7182 §12.1.1). */
  private formOf(type: number, source: Address | undefined, rules?: SecurityRules): IcvForm {
    const { icvExtension: extension } = this.settings;
    const forwarded = rules ? !rules.coversSource : type !== MessageType.HELLO;
    return forwarded && extension === IcvExtension.WITH_SOURCE ? FORWARDED : { extension, source };
  }

  private blankSecurityTlvs(extension: IcvExtension, time: Millis = this.host.wallClock()): Tlv[] {
    const icvs = this.keyring.blanks(extension);
    return this.timestamps ? [this.timestamps.tlv(time), ...icvs] : icvs;
  }
}

// Most flooded messages that a router hears are copies of one that it has just checked. This keeps the latest that
// passed, in a ring of fixed size: a copy whose message has been overwritten is only checked again.

/** In octets. The copies of a message come within a second or so. */
const RING = 1 << 16;
const SLOTS = 1 << 11;

/** Spreads the sequence numbers of neighbouring addresses, which may have started together. */
const ADDRESS_STRIDE = 1237;

/** The messages must have an originator and a sequence number. */
export class AuthenticCopies {
  private readonly ring = new Uint8Array(RING);
  /** For each slot's message: the value of `written` at which it starts, its length, and its time. */
  private readonly slots = new Float64Array(3 * SLOTS);
  /** It starts a whole turn on, so that empty slots count as overwritten. */
  private written = RING;

  /** What `keep` was given for a message that has the same octets but for its hop fields. */
  timeOf({ header, bytes, bodyOffset }: RawMessage): number | undefined {
    const { ring, slots } = this;
    const { length } = bytes;
    const hopFields = 4 + header.addressLength;
    const slot = slotOf(bytes, hopFields, bodyOffset);
    const position = slots[slot]!;
    if (this.written - position >= RING || slots[slot + 1] !== length) return undefined;
    const start = position % RING;
    for (let at = 0; at < hopFields; at++) if (ring[start + at] !== bytes[at]) return undefined;
    for (let at = bodyOffset - 2; at < length; at++) if (ring[start + at] !== bytes[at]) return undefined;
    return slots[slot + 2];
  }

  keep({ header, bytes, bodyOffset }: RawMessage, time: number): void {
    const room = RING - (this.written % RING);
    const position = bytes.length > room ? this.written + room : this.written;
    this.ring.set(bytes, position % RING);
    this.written = position + bytes.length;
    const slot = slotOf(bytes, 4 + header.addressLength, bodyOffset);
    this.slots[slot] = position;
    this.slots[slot + 1] = bytes.length;
    this.slots[slot + 2] = time;
  }
}

/** From the ends of the originator and of the header, where the sequence number is. */
function slotOf(bytes: Uint8Array, originatorEnd: number, headerEnd: number): number {
  const address = (bytes[originatorEnd - 2]! << 8) | bytes[originatorEnd - 1]!;
  const sequenceNumber = (bytes[headerEnd - 2]! << 8) | bytes[headerEnd - 1]!;
  return 3 * ((address * ADDRESS_STRIDE + sequenceNumber) % SLOTS);
}
