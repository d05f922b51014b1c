// The Multiple Address Declaration as an RFC 5444 message. The draft's own figure is lost.
import { type Address, ADDRESS_LENGTH, familyOf, isAddress } from "../../../wire/address.js";
import { AutoconfMessageType, MadAddressTlv, MadMessageTlv } from "../../../wire/code-points.js";
import { attributesByAddress, type Message, octetOf, octetTlv, tlvsOfType } from "../../../wire/rfc5444/model.js";
import type { Millis } from "../../../wire/time-value.js";
import { readTimes, timeTlvs } from "../../common/message-times.js";
import { InvalidMessageError } from "../../host/context.js";

export const NODE_ID_LENGTH = 8;

/** How good a router's claim to an address is. Each one's code is its index, and the better claim wins. */
export const STANDINGS = ["entering", "established", "static"] as const;
export type Standing = (typeof STANDINGS)[number];

export interface Declaration {
  originator: Address;
  sequenceNumber: number;
  hopLimit: number;
  /** In hex, so that text order is the order of the numbers. */
  nodeId: string;
  validity: Millis;
  addresses: Map<Address, Standing>;
}

export function madMessage({ nodeId, validity, addresses, ...header }: Declaration, interval: Millis): Message {
  return {
    ...header,
    type: AutoconfMessageType.MAD,
    addressLength: ADDRESS_LENGTH[familyOf(header.originator)],
    hopCount: 0,
    tlvs: [
      ...timeTlvs({ time: validity }, { time: interval }),
      { type: MadMessageTlv.NODE_ID, extension: 0, value: Buffer.from(nodeId, "hex") },
    ],
    addresses: [...addresses].map(([address, standing]) => ({
      address,
      tlvs: [octetTlv(MadAddressTlv.STANDING, STANDINGS.indexOf(standing))],
    })),
  };
}

export function readMad(message: Message): Declaration {
  const { originator, sequenceNumber, hopLimit, hopCount } = message;
  if (originator === undefined || sequenceNumber === undefined || hopLimit === undefined || hopCount === undefined)
    throw new InvalidMessageError("a MAD needs every field of the header");
  const [id, second] = tlvsOfType(message.tlvs, MadMessageTlv.NODE_ID);
  if (second || id?.value.length !== NODE_ID_LENGTH)
    throw new InvalidMessageError("a MAD needs one NODE_ID of 8 octets");
  const addresses = new Map<Address, Standing>();
  for (const [address, tlvs] of attributesByAddress(message)) {
    if (!isAddress(address)) throw new InvalidMessageError(`${address} has a prefix length`);
    const [code = -1] = tlvsOfType(tlvs, MadAddressTlv.STANDING).map(octetOf);
    addresses.set(address, STANDINGS[code] ?? "established");
  }
  const nodeId = Buffer.from(id.value).toString("hex");
  return { originator, sequenceNumber, hopLimit, nodeId, validity: readTimes(message).validity, addresses };
}
