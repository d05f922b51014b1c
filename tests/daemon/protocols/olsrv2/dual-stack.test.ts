import t from "tap";
import { decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import {
  A,
  advertised,
  B,
  complete,
  hello,
  HELLO,
  HELLO_TIMES,
  IS,
  linked,
  TC,
  tc,
  US,
  willing,
} from "../../../support/messages.js";

const [US6, A6, B6] = ["fd00::1", "fd00::2", "fd00::3"];
const tlv = (type, ...octets) => ({ type, extension: 0, value: Uint8Array.from(octets) });
const names = (address) => tlv(226, ...address.split(".").map(Number));
const OLSRD2 = tlv(227, 2, 0, 0, 0, 0, 2);
const start = (settings, options) => new LoneRouter(settings, new TestHost({ eth0: [US, US6] }, options));

function greet(us, sender, more = [], said = [...linked(), IS.floodingMpr], others = {}) {
  const own = sender.includes(":") ? US6 : US;
  us.hear(sender, hello(sender, { [own]: said, ...others }, { tlvs: [...HELLO_TIMES, willing(7), ...more] }));
}

function besideDualStack(settings, options) {
  const us = start(settings, options);
  greet(us, A);
  greet(us, A6, [names(A)]);
  return us;
}

/** The families of the packets in which a TC from `source` is passed on. */
function relayedIn(us, source, originator, fields, attributes = {}) {
  us.wait(100);
  us.host.packets = [];
  us.hear(source, tc(originator, complete(1), attributes, fields));
  us.wait(600);
  const carries = ({ bytes }) =>
    decodePacket(bytes).messages.some(({ header }) => header.type === TC && header.originator === originator);
  return us.host.packets
    .filter(carries)
    .map(({ family }) => family)
    .join();
}

const carriers = (us) => [relayedIn(us, A, "10.0.0.9"), relayedIn(us, A6, "fd00::9")];
const OWN_FAMILIES = ["ipv4", "ipv6"];

t.test("IPv6 HELLOs name the IPv4 originator while IPv4 runs on the interface", async (t) => {
  const named = (us) => {
    us.host.packets = [];
    us.wait(2000);
    const hellos = us.sent(HELLO);
    return [
      ...new Set(
        hellos.flatMap(({ addressLength, tlvs }) =>
          tlvs.filter(({ type }) => type === 226).map(({ value }) => `${addressLength} ${value.join(".")}`),
        ),
      ),
    ];
  };
  const us = start();
  t.same(named(us), [`16 ${US}`]);
  us.host.changeInterface("eth0", { addresses: [US6] });
  t.same(named(us), []);
  t.same(named(start({ olsrv2: { dualStack: false } })), []);
});

t.test("TCs share IPv4 packets, unless a neighbour has only IPv6 or does not optimise", async (t) => {
  const beside = (...senders) => {
    const us = besideDualStack();
    for (const sender of senders) greet(us, sender);
    return carriers(us);
  };
  t.same(beside(), ["ipv4", "ipv4"]);
  t.same(beside(B), ["ipv4", "ipv4"]);
  t.same(beside(B6), ["ipv6", "ipv6"]);
  t.same(beside(B, B6), OWN_FAMILIES);
  t.same(carriers(besideDualStack({ olsrv2: { dualStack: false } })), OWN_FAMILIES);
});

t.test("a message on its last hop, or too long for the other family's packet, stays in its own", async (t) => {
  t.equal(relayedIn(besideDualStack(), A6, "fd00::9", { hopLimit: 2 }), "ipv6");
  const us = besideDualStack({}, { mtu: 1280 });
  greet(us, B6);
  const padded = (length) => ({
    tlvs: [...HELLO_TIMES, complete(1), { type: 250, extension: 0, value: new Uint8Array(length) }],
  });
  t.same([relayedIn(us, A, "10.0.0.9", padded(1198)), relayedIn(us, A, "10.0.0.9", padded(1199))], ["ipv6", "ipv4"]);
});

t.test("a link that is one-way, dear or silent carries nothing for its partner", async (t) => {
  const afterIpv4 = (change) => {
    const us = besideDualStack();
    change(us);
    greet(us, A6, [names(A)]);
    return relayedIn(us, A6, "fd00::9");
  };
  t.equal(
    afterIpv4((us) => us.wait(2000)),
    "ipv4",
  );
  t.equal(
    afterIpv4((us) => us.wait(2600)),
    "ipv6",
  );
  t.equal(
    afterIpv4((us) => greet(us, A, [], [IS.lost])),
    "ipv6",
  );
  t.equal(
    afterIpv4((us) => greet(us, A, [], linked(2))),
    "ipv6",
  );
  t.equal(
    afterIpv4((us) => greet(us, B6, [names(A)])),
    "ipv6",
    "nor one that two routers claim",
  );
});

t.test("a TC in the other family's packet is forwarded by the MPR of its own family", async (t) => {
  const us = besideDualStack();
  greet(us, A, [], linked());
  t.same([relayedIn(us, A, "fd00::9"), relayedIn(us, A6, "10.0.0.9", {}, { [B]: advertised() })], ["ipv4", ""]);
  greet(us, A6);
  t.equal(relayedIn(us, A, "fd00::9"), "", "and not once the links are no longer paired");
});

t.test("olsrd2 gets a TC in the other family's packet only if it is an MPR in that family too", async (t) => {
  const carrier = (more, beyond) => {
    const us = start();
    greet(us, A, more, undefined, beyond);
    greet(us, A6, [names(A), ...more], undefined, { [B6]: linked() });
    return relayedIn(us, A6, "fd00::9");
  };
  t.same([carrier([OLSRD2], {}), carrier([OLSRD2], { [B]: linked() }), carrier([], {})], ["ipv6", "ipv4", "ipv4"]);
});

t.test("nothing crosses until a HELLO on the interface has told neighbours how to pair our links", async (t) => {
  const afterChange = (addresses, address) => {
    const us = new LoneRouter({ olsrv2: { forwardJitter: 0 } }, new TestHost(addresses));
    const carrier = () => {
      greet(us, A6, [names(A)]);
      us.hear(A, hello(A, { [address]: linked() }));
      us.host.packets = [];
      us.hear(A6, tc("fd00::9", complete(1)));
      us.wait(0);
      return us.host.packets.filter(({ interfaceName }) => interfaceName === "eth0").map(({ family }) => family);
    };
    us.wait(10);
    us.host.changeInterface("eth0", { addresses: [address, US6] });
    us.wait(10);
    const before = carrier();
    us.wait(2000);
    return [before, carrier()];
  };
  t.same(afterChange({ eth0: [US6], eth1: ["10.0.1.1"] }, US), [["ipv6"], ["ipv4"]], "IPv4 starts on the interface");
  t.same(afterChange({ eth0: [US, US6] }, "10.0.0.7"), [["ipv6"], ["ipv4"]], "the IPv4 originator changes");
});
