import t from "tap";
import { formatAnswer } from "#daemon/management/answer-text.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { LoneRouter, TestHost } from "../../support/lone-router.js";
import { A, HELLO, hello, HELLO_TIMES, IS, linked, tlv, US, willing } from "../../support/messages.js";

const kinds = ({ router }) => router.status().problems.map(({ kind }) => kind);
const withTlv = (added) => ({ tlvs: [...HELLO_TIMES, willing(7), added] });

t.test("the status shows a problem in its first lines, and the log its beginning and end", async (t) => {
  const lone = new LoneRouter();
  lone.host.changeInterface("eth0", { portOf: { name: "br0", kind: "bridge" } });
  const status = lone.router.status();
  t.match(formatAnswer("status", [], status), /^.*, with 1 problem:\n {2}eth0 is a port of the bridge br0/);
  t.match(formatAnswer("status", [], { ...status, problems: undefined }), /^.* s\n\n/, "of an earlier release");
  lone.host.changeInterface("eth0", { portOf: undefined });
  t.same(kinds(lone), []);
  t.match(lone.host.logged.slice(-2), [/^warn eth0 is a port/, /^info no longer a problem: eth0 is a port/]);
});

t.test("a link-local address is missed only where IPv6 needs one", async (t) => {
  const lone = new LoneRouter({}, new TestHost({ eth0: [US] }));
  const after = (change) => (lone.host.changeInterface("eth0", change), kinds(lone));
  t.same(after({ mac: "02:00:00:00:00:01" }), [], "not on a router with only IPv4 addresses");
  t.same(after({ addresses: [US, "fd00::1"] }), ["no-link-local"]);
  t.match(lone.router.status().interfaces, [{ running: true, problem: "no-link-local" }], "IPv4 still runs");
  t.same(after({ tentative: ["fe80::1"] }), [], "nor while it is tentative");
  t.same(after({ tentative: undefined, mac: undefined }), [], "nor on a tunnel");
});

t.test("a HELLO of ours that another of our interfaces hears is no twin's", async (t) => {
  const lone = new LoneRouter({}, new TestHost({ eth0: [US], eth1: ["10.1.0.1"] }));
  lone.next(HELLO);
  const { bytes } = lone.host.packets.find(({ interfaceName }) => interfaceName === "eth0");
  lone.hearPacket(US, bytes, "eth1");
  lone.wait(10);
  t.same(kinds(lone), []);
  lone.hearPacket(US, Uint8Array.of(bytes[0], bytes[1] ^ 0x80, ...bytes.subarray(2)), "eth1");
  lone.wait(10);
  t.ok(kinds(lone).includes("duplicate-originator"), "with a packet number that we did not use, it is");
});

t.test("an address of an interface that is not configured is no next hop", async (t) => {
  const lone = new LoneRouter({ interfaces: ["eth0"] }, new TestHost({ eth0: [US], lan: ["1.1.1.1"] }));
  for (let round = 0; round < 2; round++) {
    lone.hear(A, hello(A, { [US]: linked(), "1.1.1.1": [IS.thisIf] }));
    lone.wait(1000);
  }
  t.same(lone.column("links", "addresses"), [[A]]);
  t.same(lone.routes(), { [A]: A });
  t.same(kinds(lone), ["shared-address"]);
});

t.test("only olsrd2 may list an address as both its own and a neighbour's", async (t) => {
  const both = { [US]: linked(), "192.168.1.1": [IS.thisIf, ...linked()] };
  const lone = new LoneRouter();
  lone.hear(A, hello(A, both));
  t.equal(lone.counter("messages.invalid"), 1);
  lone.hear(A, hello(A, both, withTlv(tlv(227, 0, 2, 0, 0, 0, 0, 2))));
  t.same(lone.routes(), { [A]: A, "192.168.1.1": "192.168.1.1" });
});

t.test("an MTU is stated only while it is small, and heeded only while its link lasts", async (t) => {
  const networks = Array.from({ length: 400 }, (_, at) => `${20 + (at % 97)}.${at % 251}.${at % 241}.0/24`);
  const lone = new LoneRouter({ networks });
  const stated = () => lone.next(HELLO).tlvs.flatMap(({ type, value }) => (type === 228 ? [...value] : []));
  const largestPacket = (wait) => {
    lone.host.packets = [];
    lone.wait(wait);
    return 28 + Math.max(...lone.host.packets.map(({ bytes }) => bytes.length));
  };
  t.same(stated(), []);
  lone.hearPacket(A, encodePacket({}, [encodeMessage(hello(A, { [US]: linked() }, withTlv(tlv(228, 0, 2, 64))))]));
  const narrow = largestPacket(5900);
  t.ok(narrow > 500 && narrow <= 576, `${narrow} octets`);
  const wide = largestPacket(200_000);
  t.ok(wide > 1200 && wide <= 1280, `${wide} octets`);
  lone.host.changeInterface("eth0", { mtu: 576 });
  t.same(stated(), [2, 64]);
});
