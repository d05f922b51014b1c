// AgentX PDUs to and from octets.
import { MalformedError } from "../../../wire/bytes.js";
import {
  AGENTX_VERSION,
  type Datum,
  Flag,
  type Header,
  HEADER_LENGTH,
  type Oid,
  type Outcome,
  type Pdu,
  PduType,
  type SearchRange,
  ValueType,
  type Varbind,
} from "./pdu.js";

// PDUs from the master, which may use either byte order (RFC 2741 §5 and §6).

/** An SNMP message has at most 64 kB, and a sub-identifier that takes one octet there takes four here. */
const LONGEST_PAYLOAD = 1 << 20;

class PduReader {
  private readonly view: DataView;
  private readonly littleEndian: boolean;

  constructor(
    private readonly pdu: Uint8Array,
    private offset: number,
  ) {
    this.view = new DataView(pdu.buffer, pdu.byteOffset, pdu.length);
    this.littleEndian = (pdu[2]! & Flag.NETWORK_BYTE_ORDER) === 0;
  }

  short(): number {
    return this.view.getUint16(this.advance(2), this.littleEndian);
  }

  word(): number {
    return this.view.getUint32(this.advance(4), this.littleEndian);
  }

  octets(): Uint8Array {
    const length = this.word();
    const at = this.advance(length + (-length & 3));
    return this.pdu.subarray(at, at + length);
  }

  range(): SearchRange {
    const include = this.pdu[this.offset + 2] !== 0;
    return { include, start: this.oid(), end: this.oid() };
  }

  varbind(): Varbind {
    const type = this.short();
    this.advance(2);
    return { type, name: this.oid(), datum: this.datum(type) };
  }

  untilEnd<T>(read: () => T): T[] {
    const items: T[] = [];
    while (this.offset < this.pdu.length) items.push(read());
    return items;
  }

  private advance(length: number): number {
    const at = this.offset;
    if (at + length > this.pdu.length) throw new MalformedError(`the field at octet ${at} runs past the end`);
    this.offset += length;
    return at;
  }

  private oid(): Oid {
    const head = this.advance(4);
    const prefix = this.pdu[head + 1]!;
    const parts = prefix === 0 ? [] : [1, 3, 6, 1, prefix];
    for (let at = this.advance(4 * this.pdu[head]!); at < this.offset; at += 4) {
      parts.push(this.view.getUint32(at, this.littleEndian));
    }
    return parts;
  }

  private datum(type: number): Datum | undefined {
    switch (type) {
      case ValueType.INTEGER:
        return this.word() | 0;
      case ValueType.COUNTER32:
      case ValueType.GAUGE32:
      case ValueType.TIME_TICKS:
        return this.word();
      case ValueType.COUNTER64:
        return Number(this.view.getBigUint64(this.advance(8), this.littleEndian));
      case ValueType.OCTET_STRING:
      case ValueType.IP_ADDRESS:
      case ValueType.OPAQUE:
        return this.octets();
      case ValueType.OBJECT_IDENTIFIER:
        return this.oid();
      case ValueType.NULL:
      case ValueType.NO_SUCH_OBJECT:
      case ValueType.NO_SUCH_INSTANCE:
      case ValueType.END_OF_MIB_VIEW:
        return undefined;
      default:
        throw new MalformedError(`value type ${type} is unknown`);
    }
  }
}

/** Cuts a stream into PDUs. After a MalformedError, where the next one starts cannot be known. */
export class PduStream {
  private pending: Uint8Array = new Uint8Array();

  push(chunk: Uint8Array): Uint8Array[] {
    this.pending = this.pending.length === 0 ? chunk : Buffer.concat([this.pending, chunk]);
    const pdus: Uint8Array[] = [];
    while (this.pending.length >= HEADER_LENGTH) {
      if (this.pending[0] !== AGENTX_VERSION) throw new MalformedError("this is not AgentX version 1");
      const payload = new PduReader(this.pending, HEADER_LENGTH - 4).word();
      if (payload > LONGEST_PAYLOAD) throw new MalformedError(`a PDU of ${payload} octets is too long`);
      if (this.pending.length < HEADER_LENGTH + payload) break;
      pdus.push(this.pending.subarray(0, HEADER_LENGTH + payload));
      this.pending = this.pending.subarray(HEADER_LENGTH + payload);
    }
    return pdus;
  }
}

export function decodeHeader(bytes: Uint8Array): Header {
  const reader = new PduReader(bytes, 4);
  return { type: bytes[1]!, sessionId: reader.word(), transactionId: reader.word(), packetId: reader.word() };
}

export function decodePdu(bytes: Uint8Array): Pdu {
  const reader = new PduReader(bytes, HEADER_LENGTH);
  // Net-SNMP puts it in every type of PDU, responses and the later steps of a set included.
  const context = bytes[2]! & Flag.NON_DEFAULT_CONTEXT ? Buffer.from(reader.octets()).toString() : "";
  const { type, sessionId, transactionId, packetId } = decodeHeader(bytes);
  const pdu: Pdu = {
    type,
    sessionId,
    transactionId,
    packetId,
    context,
    ranges: [],
    varbinds: [],
    nonRepeaters: 0,
    maxRepetitions: 0,
    sysUpTime: 0,
    error: 0,
    index: 0,
  };
  if (type === PduType.GET_BULK) {
    pdu.nonRepeaters = reader.short();
    pdu.maxRepetitions = reader.short();
  } else if (type === PduType.RESPONSE) {
    pdu.sysUpTime = reader.word();
    pdu.error = reader.short();
    pdu.index = reader.short();
  }
  if (type === PduType.GET || type === PduType.GET_NEXT || type === PduType.GET_BULK) {
    pdu.ranges = reader.untilEnd(() => reader.range());
  } else if (type === PduType.TEST_SET || type === PduType.RESPONSE) {
    pdu.varbinds = reader.untilEnd(() => reader.varbind());
  }
  return pdu;
}

// PDUs to the master, in network byte order (RFC 2741 §5 and §6).

const DEFAULT_PRIORITY = 127;
const REASON_SHUTDOWN = 5;

/** A PDU before it is numbered. */
export interface Body {
  type: number;
  context?: string;
  payload: PduWriter;
}

/** Every field of AgentX fills whole 32-bit words. */
export class PduWriter {
  words: number[] = [];

  /** Modulo 2^32, which is how counters wrap and negative integers are written. */
  word(value: number): this {
    this.words.push(value | 0);
    return this;
  }

  octets(first = 0, second = 0, third = 0, fourth = 0): this {
    return this.word((first << 24) | (second << 16) | (third << 8) | fourth);
  }

  string(text: Uint8Array): this {
    this.word(text.length);
    for (let at = 0; at < text.length; at += 4) this.octets(text[at], text[at + 1], text[at + 2], text[at + 3]);
    return this;
  }

  oid(oid: Oid): this {
    this.octets(oid.length).words.push(...oid);
    return this;
  }

  varbinds(varbinds: readonly Varbind[]): this {
    for (const { name, type, datum } of varbinds) {
      this.word(type << 16).oid(name);
      if (datum instanceof Uint8Array) this.string(datum);
      else if (typeof datum === "object") this.oid(datum);
      else if (datum !== undefined) (type === ValueType.COUNTER64 ? this.word(datum / 2 ** 32) : this).word(datum);
    }
    return this;
  }

  finish(): Uint8Array {
    const { words } = this;
    const bytes = Buffer.allocUnsafe(4 * words.length);
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    for (let at = 0; at < words.length; at++) view.setUint32(4 * at, words[at]!);
    return bytes;
  }
}

export function encodePdu({ type, context, payload }: Body, ids: Omit<Header, "type">): Uint8Array {
  const named = context ? new PduWriter().string(Buffer.from(context)).words : [];
  const flags = Flag.NETWORK_BYTE_ORDER | (context ? Flag.NON_DEFAULT_CONTEXT : 0);
  const pdu = new PduWriter().octets(AGENTX_VERSION, type, flags);
  const length = 4 * (named.length + payload.words.length);
  pdu.words = pdu.words.concat(ids.sessionId, ids.transactionId, ids.packetId, length, named, payload.words);
  return pdu.finish();
}

/** The master waits `timeoutSeconds` for each answer. */
export function openBody(description: string, timeoutSeconds: number): Body {
  const payload = new PduWriter().octets(timeoutSeconds).oid([]).string(Buffer.from(description));
  return { type: PduType.OPEN, payload };
}

export function closeBody(): Body {
  return { type: PduType.CLOSE, payload: new PduWriter().octets(REASON_SHUTDOWN) };
}

export function registerBody(context: string, subtree: Oid): Body {
  return { type: PduType.REGISTER, context, payload: new PduWriter().octets(0, DEFAULT_PRIORITY).oid(subtree) };
}

export function pingBody(): Body {
  return { type: PduType.PING, payload: new PduWriter() };
}

export function notifyBody(varbinds: readonly Varbind[]): Body {
  return { type: PduType.NOTIFY, payload: new PduWriter().varbinds(varbinds) };
}

export function responseBody({ error, index, varbinds }: Outcome): Body {
  return {
    type: PduType.RESPONSE,
    payload: new PduWriter()
      .word(0)
      .word((error << 16) | index)
      .varbinds(varbinds),
  };
}
