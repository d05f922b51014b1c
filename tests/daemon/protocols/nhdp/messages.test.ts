import t from "tap";
import { octetTlv } from "#daemon/wire/rfc5444/tlv.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import { A, B, HELLO, HELLO_TIMES, interval, IS, plainHello, US, validity } from "../../../support/messages.js";

const timeData = (...octets) => ({ type: 1, extension: 0, value: Uint8Array.from(octets) });
const manyAddresses = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`10.1.${n >> 8}.${n & 255}`, [IS.otherIf]]));
const withCopy = (message, address, tlvs) => ({ ...message, addresses: [...message.addresses, { address, tlvs }] });

const INVALID = {
  "a hop limit other than 1": [plainHello(A, {}, { hopLimit: 2 }), /hop limit/],
  "a hop count other than 0": [plainHello(A, {}, { hopCount: 1 }), /hop count/],
  "no validity time": [plainHello(A, {}, { tlvs: [interval(2000)] }), /no VALIDITY_TIME/],
  "two validity times": [plainHello(A, {}, { tlvs: [...HELLO_TIMES, validity(9000)] }), /more than one VALIDITY/],
  "two intervals": [plainHello(A, {}, { tlvs: [...HELLO_TIMES, interval(1000)] }), /more than one INTERVAL/],
  "an empty validity time": [plainHello(A, {}, { tlvs: [timeData()] }), /even length/],
  "times whose hop counts fall": [plainHello(A, {}, { tlvs: [timeData(90, 4, 91, 3, 92)] }), /do not increase/],
  "two LOCAL_IF values": [plainHello(A, { [A]: [IS.thisIf, IS.otherIf] }), /two values of LOCAL_IF/],
  "two link statuses": [plainHello(A, { [B]: [IS.heard, IS.lost] }), /two values of LINK_STATUS/],
  "two link statuses on copies of an address": [
    withCopy(plainHello(A, { [B]: [IS.heard] }), B, [IS.lost]),
    /two values/,
  ],
  "two OTHER_NEIGHB values": [plainHello(A, { [B]: [IS.otherLost, IS.otherSymmetric] }), /two values of OTHER/],
  "a local address with a link status": [plainHello(A, { [A]: [IS.thisIf, IS.heard] }), /both local and/],
  "a local address as another neighbour": [plainHello(A, { [B]: [IS.otherIf, IS.otherLost] }), /both local and/],
  "our address as the sender's": [plainHello(A, { [US]: [IS.otherIf] }), /claims an address/],
  "a local prefix that covers our address": [plainHello(A, { "10.0.0.0/24": [IS.otherIf] }), /claims an address/],
  "more addresses than we could repeat": [plainHello(A, manyAddresses(1024)), /over 1024 addresses/],
};

for (const [fault, [message, reason]] of Object.entries(INVALID)) {
  t.test(`a HELLO with ${fault} is counted and changes nothing`, async (t) => {
    const us = new LoneRouter({ olsrv2: false });
    us.hear(A, message);
    t.equal(us.counter("messages.invalid"), 1);
    t.match(us.host.logged.at(-1), reason);
    t.same([us.view("links"), us.view("neighbors")], [[], []]);
  });
}

const VALID = {
  "a hop limit of 1 and a hop count of 0": plainHello(A, {}, { hopLimit: 1, hopCount: 0, sequenceNumber: 9 }),
  "no interval": plainHello(A, {}, { tlvs: [validity(6000)] }),
  "no local address, whose sender is then the packet's": plainHello(A, {}, { addresses: [] }),
  "values that have no meaning yet": plainHello(A, { [A]: [IS.thisIf, octetTlv(2, 9), octetTlv(3, 255)] }),
  "other type extensions": plainHello(A, { [US]: [octetTlv(2, 0, 1)] }, { tlvs: [...HELLO_TIMES, octetTlv(1, 9, 1)] }),
  "a value that is too long": plainHello(A, { [A]: [{ ...IS.thisIf, value: Uint8Array.of(0, 1) }] }),
  "our address with no attribute": plainHello(A, { [US]: [] }),
};

for (const [oddity, message] of Object.entries(VALID)) {
  t.test(`a HELLO with ${oddity} is heard`, async (t) => {
    const us = new LoneRouter({ olsrv2: false });
    us.hear(A, message);
    t.match(us.view("links"), [{ addresses: [A], status: "heard" }]);
  });
}

t.test("an address that we gave up stays ours for its hold time", async (t) => {
  const us = new LoneRouter({ olsrv2: false }, new TestHost({ eth0: [US, B] }));
  us.host.changeInterface("eth0", { addresses: [US] });
  us.wait(5999);
  us.hear(B, plainHello(B));
  t.same(us.view("links"), []);
  us.wait(1);
  us.hear(B, plainHello(B));
  t.same(us.column("links", "addresses"), [[B]]);
});

t.test("a HELLO of another address length, or in the other family's packet, makes no link", async (t) => {
  const us = new LoneRouter({ olsrv2: false }, new TestHost({ eth0: [US, "fe80::1"] }));
  us.hear(A, plainHello(A, {}, { addressLength: 6, addresses: [] }));
  us.hear("fe80::2", plainHello(A));
  t.same([us.counter("messages.unknown"), us.counter("messages.invalid"), us.view("links")], [1, 1, []]);
});

t.test("a neighbour with as many incompressible addresses as we accept is repeated whole", async (t) => {
  const us = new LoneRouter({ olsrv2: false }, new TestHost({ eth0: ["fe80::1"] }));
  const own = Array.from({ length: 1023 }, (_, n) => [`${2000 + n}:1:2:3:4:5:6:${1000 + n}`, [IS.otherIf]]);
  us.hear("fe80::2", plainHello("fe80::2", { ...Object.fromEntries(own), "fe80::1": [IS.heard] }));
  t.equal(us.next(HELLO).addresses.length, 1025);
});
