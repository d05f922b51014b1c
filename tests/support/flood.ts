// Packets that a hostile neighbour might send, by kind. Each call gives another, and costs little.
import { randomFillSync, randomInt } from "node:crypto";
import { requestMessage } from "#daemon/protocols/aodvv2/messages.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { advertised, complete, hello, IS, linked, tc, validity, willing } from "./messages.js";

/** Every forged address begins with these three octets, which are replaced wherever they stand. */
const MARK = [11, 171, 205];
const forged = (host) => `${MARK.join(".")}.${host}`;
const many = (count, tlvs) => Object.fromEntries(Array.from({ length: count }, (_, n) => [forged(n + 2), tlvs]));

const FORTNIGHT = validity(14 * 86_400_000);

function forging(message) {
  const packet = Buffer.from(encodePacket({}, [encodeMessage(message)]));
  const places = [...packet.keys()].filter((at) => MARK.every((octet, index) => packet[at + index] === octet));
  let number = 0;
  return () => {
    const copy = Buffer.from(packet);
    number = (number + 1) % (80 << 16);
    for (const at of places) copy.writeUIntBE((20 << 16) + number, at, 3);
    return copy;
  };
}

/** `victim` is the address of the router that is flooded. */
export const FLOODS = {
  junk: () => () => {
    const bytes = randomFillSync(Buffer.allocUnsafe(randomInt(1, 1400)));
    // Half get past the check of the version.
    if (randomInt(2)) bytes[0] &= 0x0f;
    return bytes;
  },
  tcs: () => forging(tc(forged(1), complete(1), many(8, advertised()))),
  "lasting-tcs": () => forging(tc(forged(1), complete(1), many(200, advertised()), { tlvs: [FORTNIGHT, complete(1)] })),
  hellos: () => forging(hello(forged(1), many(8, linked()))),
  "symmetric-hellos": (victim) =>
    forging(hello(forged(1), { [victim]: [...linked(), IS.bothMprs], ...many(8, linked()) })),
  "large-hellos": (victim) =>
    forging(hello(forged(1), { [victim]: linked(), ...many(200, linked()) }, { tlvs: [FORTNIGHT, willing(7)] })),
};

const kinds = Object.values(FLOODS);

FLOODS.mixed = (victim) => {
  const makers = kinds.map((kind) => kind(victim));
  return () => makers[randomInt(makers.length)]();
};

// For a router that runs AODVv2, and so not in the mix.
FLOODS.rreqs = (victim) =>
  forging(requestMessage({ hopLimit: 20, origin: forged(1), target: victim, sequence: 100, metric: 1 }));
