// The VALIDITY_TIME and INTERVAL_TIME message TLVs (RFC 5497 §7), as HELLOs and TCs both use them.
import { MessageTlvType } from "../../wire/code-points.js";
import { type Message, type Tlv, tlvsOfType } from "../../wire/rfc5444/model.js";
import { decodeTimeData, encodeTimeData, type Millis, type TimeByDistance } from "../../wire/time-value.js";
import { InvalidMessageError } from "../host/context.js";

export interface MessageTimes {
  validity: Millis;
  interval: Millis | undefined;
}

/** What RFC 5497 §2 takes the distance to be when a message has no hop count. */
const UNKNOWN_DISTANCE = 255;

export function timeTlvs(validity: TimeByDistance, interval: TimeByDistance): Tlv[] {
  return [
    { type: MessageTlvType.INTERVAL_TIME, extension: 0, value: encodeTimeData(interval) },
    { type: MessageTlvType.VALIDITY_TIME, extension: 0, value: encodeTimeData(validity) },
  ];
}

export function readTimes(message: Message): MessageTimes {
  const validity = readTime(message, "VALIDITY_TIME");
  if (validity === undefined) throw new InvalidMessageError("no VALIDITY_TIME");
  return { validity, interval: readTime(message, "INTERVAL_TIME") };
}

function readTime({ tlvs, hopCount }: Message, name: "VALIDITY_TIME" | "INTERVAL_TIME"): Millis | undefined {
  const [tlv, second] = tlvsOfType(tlvs, MessageTlvType[name]);
  if (second) throw new InvalidMessageError(`more than one ${name}`);
  if (!tlv) return undefined;
  const time = decodeTimeData(tlv.value, hopCount === undefined ? UNKNOWN_DISTANCE : hopCount + 1);
  if (time === undefined)
    throw new InvalidMessageError(`${name} has an even length, or hop counts that do not increase`);
  return time;
}
