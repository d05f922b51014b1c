// A packet's sequence number lies outside its messages' ICVs, and an ICV for each packet would double what signing costs.
// So a signed HELLO has a number of its own, in a TIMESTAMP TLV (RFC 7182 §7), which other routers ignore.
import { entryOf } from "../../protocols/common/collections.js";
import { addSequence, SEQUENCE_SPACE } from "../../protocols/common/sequence.js";
import { MessageType, SecurityTlvType } from "../../wire/code-points.js";
import { uint16At } from "../../wire/ip-packet.js";
import { type Tlv, tlvsOfType } from "../../wire/rfc5444/model.js";
import { tlvOctets } from "../../wire/rfc7182/content.js";

export interface HelloNumber {
  /** Chosen at each start, so that what was recorded before a restart cannot pass for what follows it. */
  run: number;
  sequenceNumber: number;
}

/** From the range for experiments. */
const EXTENSION = 252;
const LENGTH = 4;

const BLANK = tlvOctets([{ type: SecurityTlvType.TIMESTAMP, extension: EXTENSION, value: new Uint8Array(LENGTH) }]);

export const HELLO_NUMBER_OCTETS = BLANK.length;

/** The TLV, and then `rest`. */
export function withHelloNumber({ run, sequenceNumber }: HelloNumber, rest: Uint8Array): Uint8Array {
  const octets = new Uint8Array(BLANK.length + rest.length);
  octets.set(BLANK);
  octets.set([run >> 8, run, sequenceNumber >> 8, sequenceNumber], BLANK.length - LENGTH);
  octets.set(rest, BLANK.length);
  return octets;
}

export function helloNumberIn(tlvs: readonly Tlv[]): HelloNumber | undefined {
  const value = tlvsOfType(tlvs, SecurityTlvType.TIMESTAMP, EXTENSION)[0]?.value;
  return value?.length === LENGTH ? { run: uint16At(value, 0), sequenceNumber: uint16At(value, 2) } : undefined;
}

/** Numbers one family's HELLOs, on each interface by itself. Neighbours take one that is not sent for a loss. */
export class HelloCounter {
  private readonly latest = new Map<string, HelloNumber>();

  constructor(private readonly random: () => number) {}

  /** Nothing, unless the message is a HELLO. */
  next(messageType: number, interfaceName: string | undefined): HelloNumber | undefined {
    if (messageType !== MessageType.HELLO || interfaceName === undefined) return undefined;
    const any = (): number => Math.floor(this.random() * SEQUENCE_SPACE);
    const number = entryOf(this.latest, interfaceName, () => ({ run: any(), sequenceNumber: any() }));
    number.sequenceNumber = addSequence(number.sequenceNumber, 1);
    return number;
  }
}
