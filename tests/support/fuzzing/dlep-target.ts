// Any octets as the stream of either end of a DLEP session, and as a signal. Besides not crashing, an end must send
// only valid messages, answer the same however the stream is split, and end once its peer falls silent.
import assert from "node:assert/strict";
import { decodeSignal, encodeMessage, encodeSignal } from "#daemon/wire/dlep/codec.js";
import { Framer } from "#daemon/wire/dlep/framer.js";
import { DlepError } from "#daemon/wire/dlep/model.js";
import { FROM_MODEM, FROM_ROUTER, modemEnd, routerEnd } from "../dlep-sessions.js";

export const covers = /daemon\/(wire|protocols)\/dlep\//;

const MESSAGES = [...FROM_MODEM, ...FROM_ROUTER].map(encodeMessage);
const points = [
  { address: "10.0.0.1", tls: false },
  { address: "fe80::1", port: 854, tls: true },
];

export const seeds = [
  Buffer.concat(FROM_MODEM.map(encodeMessage)),
  Buffer.concat(FROM_ROUTER.map(encodeMessage)),
  encodeSignal({ type: "PeerOffer", connectionPoints: points }),
];

const wanting = { wishes: { latency: 1000 }, interests: [{ mac: "01:00:5e:01:02:03" }], limits: { destinations: 2 } };

function answers(end, bytes, pieceSize) {
  // A router announces a second after its session begins, so time passes once the first message is in.
  const first = new Framer().push(bytes)[0]?.length ?? 0;
  end.session.received(bytes.subarray(0, first));
  end.clock.advance(1001);
  for (let at = first; at < bytes.length; at += pieceSize) end.session.received(bytes.subarray(at, at + pieceSize));
  const sent = end.take();
  if (!(end.session.peer?.heartbeatInterval > 5000)) {
    end.clock.advance(20_000);
    assert.ok(end.closed, "the session outlived its silent peer");
  }
  return sent;
}

export function run(bytes) {
  try {
    decodeSignal(bytes);
  } catch (error) {
    if (!(error instanceof DlepError)) throw error;
  }
  for (const make of [() => routerEnd(wanting), modemEnd])
    assert.deepEqual(answers(make(), bytes, 1 + (bytes.length % 13)), answers(make(), bytes, Infinity));
}

/** Whole messages are added and removed, which reaches wrong states that changed octets seldom would. */
export function mutate(bytes, random) {
  const messages = new Framer().push(bytes);
  const below = (count) => Math.floor(random() * count);
  messages.splice(below(messages.length + 1), below(2), ...(below(4) ? [MESSAGES[below(MESSAGES.length)]] : []));
  return Buffer.concat(messages);
}
