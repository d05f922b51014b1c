// Reads a TC's body once. In a settled network each TC says what the last one did, and in the simulator hundreds of
// routers receive the very same one. A reading lasts only while some router's topology rests on it.
import { memoize } from "../../wire/memoize.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import type { RawMessage } from "../../wire/rfc5444/model.js";
import { KeptOctets } from "../core/kept-octets.js";
import { readTc, type Tc, timesVaryWithDistance } from "./tc-message.js";

interface Reading {
  body: KeptOctets;
  metricType: number;
  tc: Tc;
}

/** One flood may not have ended when the next ones begin. */
const READINGS_PER_ORIGINATOR = 4;

/** A peer chooses how much of a TC is padding, which the topology's limits would not count. */
const OCTETS_KEPT = { fixed: 128, perAdvertisement: 32 } as const;

const readingsOf = memoize((): WeakRef<Reading>[] => []);

/** The content of what this gives is shared, and must not be changed. */
export function readRawTc(message: RawMessage, metricType: number): Tc {
  const { originator = "", sequenceNumber = 0 } = message.header;
  const body = message.bytes.subarray(message.bodyOffset);
  const readings = readingsOf(originator);
  for (let index = 0; index < readings.length; index++) {
    const reading = readings[index]!.deref();
    if (reading?.metricType !== metricType || !reading.body.repeatedBy(body)) continue;
    if (reading.tc.sequenceNumber !== sequenceNumber) reading.tc = { ...reading.tc, sequenceNumber };
    return reading.tc;
  }
  const decoded = decodeMessage(message);
  const tc = readTc(decoded, metricType);
  const longest = OCTETS_KEPT.fixed + OCTETS_KEPT.perAdvertisement * (tc.content?.advertisements.length ?? 0);
  if (tc.content?.complete && body.length <= longest && !timesVaryWithDistance(decoded)) {
    const reading = { body: new KeptOctets(body, decoded), metricType, tc };
    tc.content.reading = reading;
    if (readings.unshift(new WeakRef(reading)) > READINGS_PER_ORIGINATOR) readings.pop();
  }
  return tc;
}
