// Reads the four messages, and refuses those that lack what §8 requires.
import { isAddress, isRoutable, networkOf, type Prefix } from "../../wire/address.js";
import { Aodvv2MessageType, SecurityTlvType } from "../../wire/code-points.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import type { Message, RawMessage, Tlv } from "../../wire/rfc5444/model.js";
import { attributesByAddress, octetOf, tlvsOfType, wordOf } from "../../wire/rfc5444/tlv.js";
import { InvalidMessageError } from "../core/context.js";
import type { Acknowledgement, RouteError, RouteMessage } from "./messages.js";
import { ACK_REQ, AddressTlv, AddressType, UNKNOWN_SEQUENCE } from "./messages.js";
import { HOP_COUNT } from "./metric.js";
import { isEverywhere } from "./prefixes.js";

/** Route messages wait in queues, so their size needs a bound. One with four of the longest ICVs fits. */
const LONGEST_ROUTE_MESSAGE = 2048;

type Attributed = [Prefix, Tlv[]];

function invalid(reason: string): never {
  throw new InvalidMessageError(reason);
}

function addressesOfType(message: Message, type: number): Attributed[] {
  return [...attributesByAddress(message)].filter(([, tlvs]) =>
    tlvsOfType(tlvs, AddressTlv.ADDRESS_TYPE).some((tlv) => tlv.value.length === 1 && octetOf(tlv) === type),
  );
}

/** A default route would draw all traffic, which not even a gateway may ask for (§10). */
function isUsable(prefix: Prefix): boolean {
  return isRoutable(prefix) && !isEverywhere(prefix);
}

function onlyAddress(message: Message, name: "ORIGPREFIX" | "TARGPREFIX"): Attributed {
  const [found, second] = addressesOfType(message, AddressType[name]);
  if (!found || second) invalid(`it needs exactly one ${name}`);
  if (!isUsable(found[0])) invalid(`${name} ${found[0]} cannot be routed to`);
  return [networkOf(found[0]), found[1]];
}

function onlyWord(tlvs: readonly Tlv[], type: number, name: string): number | undefined {
  const [tlv, second] = tlvsOfType(tlvs, type);
  if (second || (tlv && tlv.value.length !== 2)) invalid(`${name} must be one value of two octets`);
  return tlv && wordOf(tlv);
}

const sequenceIn = (tlvs: readonly Tlv[]): number => onlyWord(tlvs, AddressTlv.SEQ_NUM, "SEQ_NUM") ?? UNKNOWN_SEQUENCE;
const metricsIn = (tlvs: readonly Tlv[]): Tlv[] => tlvs.filter(({ type }) => type === AddressTlv.PATH_METRIC);
const stampIn = ({ tlvs }: Message): number | undefined => onlyWord(tlvs, SecurityTlvType.TIMESTAMP, "TIMESTAMP");

/** §8.1.2 steps 2 to 4, and the like steps of §8.2.2. */
export function readRouteMessage(raw: RawMessage): RouteMessage {
  if (raw.bytes.length > LONGEST_ROUTE_MESSAGE) invalid(`it is longer than ${LONGEST_ROUTE_MESSAGE} octets`);
  const message = decodeMessage(raw);
  const { hopLimit, hopCount } = message;
  if (!hopLimit || hopCount === 255) invalid("it has no hop limit, or no hop left");
  const [origin, originTlvs] = onlyAddress(message, "ORIGPREFIX");
  const [target, targetTlvs] = onlyAddress(message, "TARGPREFIX");
  if (origin === target) invalid("its origin is its target");
  const requests = message.type === Aodvv2MessageType.RREQ;
  if (requests && !isAddress(target)) invalid("an RREQ cannot ask for a prefix");
  const tlvs = requests ? originTlvs : targetTlvs;
  const sequence = sequenceIn(tlvs);
  if (sequence === UNKNOWN_SEQUENCE) invalid("it has no sequence number");
  const [path, second] = metricsIn(tlvs);
  if (!path || second) invalid("it needs exactly one PATH_METRIC");
  if (path.extension !== HOP_COUNT.type) invalid(`metric type ${path.extension} is not supported`);
  if (path.value.length !== HOP_COUNT.octets) invalid("PATH_METRIC has the wrong length");
  const metric = octetOf(path);
  if (HOP_COUNT.costThrough(metric) > HOP_COUNT.maximum) invalid("its metric is too large");
  return { hopLimit, origin, target, sequence, metric };
}

export function readAcknowledgement(raw: RawMessage): Acknowledgement {
  const message = decodeMessage(raw);
  return { requested: tlvsOfType(message.tlvs, ACK_REQ).length > 0, stamp: stampIn(message) };
}

/** §8.4.2. An address of another metric type is passed over. One with none is from a router that held no route. */
export function readError(raw: RawMessage): RouteError & { stamp: number | undefined } {
  const message = decodeMessage(raw);
  const listed = addressesOfType(message, AddressType.UNREACHABLE);
  if (listed.length === 0) invalid("it names no unreachable address");
  const [packetSource, second] = addressesOfType(message, AddressType.PKTSOURCE).map(([address]) => address);
  if (second || (packetSource !== undefined && !isUsable(packetSource))) invalid("PKTSOURCE is not one usable address");
  const unreachable = listed
    .filter(([prefix, tlvs]) => isRoutable(prefix) && metricsIn(tlvs).every((tlv) => tlv.extension === HOP_COUNT.type))
    .map(([prefix, tlvs]) => ({
      prefix: networkOf(prefix),
      // No route is held to everywhere, so there is none that a number could be kept for.
      sequence: isEverywhere(prefix) ? UNKNOWN_SEQUENCE : sequenceIn(tlvs),
    }));
  return { packetSource, unreachable, stamp: stampIn(message) };
}
