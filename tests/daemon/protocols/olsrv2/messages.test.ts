import t from "tap";
import { octetTlv, wordTlv } from "#daemon/wire/rfc5444/tlv.js";
import { encodeTime } from "#daemon/wire/time-value.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import {
  A,
  advertised,
  attached,
  B,
  C,
  complete,
  gateway,
  incomplete,
  interval,
  IS,
  lastingHello,
  linked,
  metric,
  TC_TIMES,
  tc,
  tlv,
  US,
  validity,
} from "../../../support/messages.js";

const OUR_SECOND = "10.0.1.1";
const NETWORK = "192.0.2.0/24";
const BY_DISTANCE = { type: 1, extension: 0, value: Uint8Array.of(encodeTime(4000), 2, encodeTime(32_000)) };

function selectedRelay() {
  const us = new LoneRouter({}, new TestHost({ eth0: [US, OUR_SECOND] }));
  us.hear(A, lastingHello(A, { [US]: [...linked(), IS.floodingMpr] }));
  return us;
}

const saying = (attributes, fields) => tc(B, complete(1), { [C]: advertised(), ...attributes }, fields);
const withTlvs = (...tlvs) => saying({}, { tlvs });

const INVALID = {
  "no originator": [saying({}, { originator: undefined }), /no originator/],
  "no sequence number": [saying({}, { sequenceNumber: undefined }), /sequence number/],
  "times by distance but no hop count": [
    saying({}, { hopCount: undefined, tlvs: [BY_DISTANCE, complete(1)] }),
    /no hop count/,
  ],
  "no validity time": [withTlvs(complete(1)), /no VALIDITY_TIME/],
  "two validity times": [withTlvs(...TC_TIMES, validity(9000), complete(1)), /more than one VALIDITY_TIME/],
  "two intervals": [withTlvs(...TC_TIMES, interval(9000), complete(1)), /more than one INTERVAL_TIME/],
  "addresses but no ANSN": [withTlvs(...TC_TIMES, wordTlv(8, 1, 2)), /no ANSN/],
  "an ANSN of one octet": [withTlvs(...TC_TIMES, octetTlv(8, 1)), /no ANSN/],
  "two ANSNs": [withTlvs(...TC_TIMES, complete(1), incomplete(1)), /more than one CONT_SEQ_NUM/],
  "our address as originator": [saying({}, { originator: OUR_SECOND }), /address of this router/],
  "a prefix as a router": [saying({ [NETWORK]: [IS.originator] }), /has a prefix length/],
  "a link-local address as routable": [saying({ "169.254.0.1": [IS.routable] }), /not routable/],
  "its originator as a neighbour": [saying({ [B]: advertised() }), /advertises itself/],
  "its originator as a network": [saying({ [B]: attached() }), /advertises itself/],
  "two metrics for an address": [saying({ [C]: [...advertised(1), metric("neighborOut", 2)] }), /two metrics/],
  "two distances for a network": [saying({ [NETWORK]: [...attached(), gateway(2)] }), /two distances/],
  "an address as neighbour and network": [saying({ [C]: [...advertised(), gateway(1)] }), /both neighbour and network/],
};

for (const [fault, [message, reason]] of Object.entries(INVALID)) {
  t.test(`a TC with ${fault} is neither used nor forwarded`, async (t) => {
    const us = selectedRelay();
    us.hear(A, message);
    t.match(us.host.logged.at(-1), reason);
    t.same([us.counter("messages.invalid"), us.counter("flooding.forwarded"), us.view("topology")], [1, 0, []]);
  });
}

const VALID = {
  "nothing odd": saying(),
  "no hop count and no interval": saying({}, { hopCount: undefined, tlvs: [validity(9000), complete(1)] }),
  "an incoming metric beside the outgoing one": saying({ [C]: [...advertised(), metric("neighborIn", 9)] }),
  "a second type of metric": saying({ [C]: [...advertised(), metric("neighborOut", 9, 1)] }),
  "a metric that is of no kind": saying({ [C]: [...advertised(), wordTlv(7, 0x0fff)] }),
  "an ANSN with an octet to spare": withTlvs(...TC_TIMES, tlv(8, 0, 0, 1, 9)),
  "a metric of one octet": saying({ [C]: [IS.routableOriginator, octetTlv(7, 0x10)] }),
  "addresses that have no known type": saying({ [B]: [], [NETWORK]: [octetTlv(9, 0), metric("neighborOut", 1)] }),
  "attributes on two copies of an address": saying(
    {},
    { addresses: advertised().map((attribute) => ({ address: C, tlvs: [attribute] })) },
  ),
  "address type bits that have no meaning yet": saying({ [C]: [octetTlv(9, 0x83), metric("neighborOut", 1)] }),
};

for (const [oddity, message] of Object.entries(VALID)) {
  t.test(`a TC with ${oddity} is used and forwarded`, async (t) => {
    const us = selectedRelay();
    us.hear(A, message);
    t.same(
      us.view("topology").map(({ to, kind, metric }) => [to, kind, metric]),
      [
        [C, "router", 1],
        [C, "address", 1],
      ],
    );
    t.equal(us.counter("flooding.forwarded"), 1);
  });
}

t.test("a TC is valid for the time that it gives for our distance", async (t) => {
  for (const [hopCount, edges] of [
    [1, 0],
    [2, 2],
  ]) {
    const us = selectedRelay();
    us.hear(A, saying({}, { hopCount, tlvs: [BY_DISTANCE, complete(1)] }));
    us.wait(4000);
    t.equal(us.view("topology").length, edges);
  }
});
