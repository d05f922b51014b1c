import assert from "node:assert/strict";
import { BlockList } from "node:net";
import fc from "fast-check";
import t from "tap";
import {
  addressOf,
  comparePrefixes,
  contains,
  familyOf,
  formatAddress,
  formatPrefix,
  isAddress,
  isLinkLocal,
  isRoutable,
  networkOf,
  overlaps,
  parsePrefix,
  prefixParts,
  withLength,
} from "#daemon/wire/address.js";
import { holds } from "./property.js";

/** Mostly zeros, to give runs for "::" to stand for, and long common prefixes. */
const sparseBytes = (length) =>
  fc
    .array(fc.oneof({ arbitrary: fc.constant(0), weight: 4 }, fc.nat(255)), { minLength: length, maxLength: length })
    .map((octets) => Uint8Array.from(octets));

t.test("every spelling of a prefix gives one canonical text", async (t) => {
  for (const [typed, canonical] of [
    [" 10.0.0.1 ", "10.0.0.1"],
    ["10.0.0.1/32", "10.0.0.1"],
    ["10.0.0.1/8", "10.0.0.1/8"],
    ["0.0.0.0/0", "0.0.0.0/0"],
    ["FD00:0000::0001/128", "fd00::1"],
    ["1:0:0:2:3:0:0:4", "1::2:3:0:0:4"],
    ["::ffff:1.2.3.4", "::ffff:102:304"],
    ["::1.2.3.4", "::102:304"],
  ]) {
    t.equal(parsePrefix(typed), canonical, typed);
  }
});

t.test("text that is ambiguous or no address is refused", async (t) => {
  const texts = ["", "eth0", "10.1", "1234", "010.0.0.1", "0x0a000001", "10.0.0.256", "10.0.0.0/33", "10.0.0.0/"];
  for (const text of [...texts, "::/129", "1::2::3", "fe80::1%eth0"])
    t.equal(parsePrefix(text), undefined, `"${text}"`);
});

t.test("IPv6 text is that of RFC 5952, as Node's URL parser writes it", async (t) => {
  holds(t, [sparseBytes(16)], (bytes) => {
    const groups = Buffer.from(bytes).toString("hex").match(/.{4}/g).join(":");
    assert.equal(`[${formatAddress(bytes)}]`, new URL(`http://[${groups}]`).hostname);
  });
});

t.test("a prefix of 1 to 16 octets survives being text", async (t) => {
  const prefixes = fc.integer({ min: 1, max: 16 }).chain((size) => fc.tuple(sparseBytes(size), fc.nat(size * 8)));
  holds(t, [prefixes], ([bytes, length]) =>
    assert.deepEqual(prefixParts(formatPrefix(bytes, length)), { bytes, length }),
  );
});

t.test("containment agrees with Node's BlockList and with masking", async (t) => {
  for (const [family, size] of [
    ["ipv4", 4],
    ["ipv6", 16],
  ]) {
    const answers = new Set();
    holds(t, [sparseBytes(size), fc.nat(size * 8), fc.nat(size * 8 - 1)], (bytes, length, bit) => {
      const other = formatAddress(bytes.with(bit >> 3, bytes[bit >> 3] ^ (0x80 >> (bit & 7))));
      const prefix = formatPrefix(bytes, length);
      const list = new BlockList();
      list.addSubnet(formatAddress(bytes), length, family);
      const inside = list.check(other, family);
      answers.add(inside);
      assert.equal(contains(prefix, other), inside);
      assert.equal(networkOf(other, length) === networkOf(prefix), inside);
    });
    t.equal(answers.size, 2, "both answers occurred");
  }
});

t.test("a prefix contains neither a wider one nor the other family", async (t) => {
  t.notOk(contains("10.0.0.0/16", "10.0.0.0/8"));
  t.notOk(contains("::/0", "10.0.0.1"));
  t.ok(overlaps("10.0.0.0/16", "10.0.0.0/8"));
  t.notOk(overlaps("10.0.0.0/16", "10.1.0.0/16"));
});

t.test("a prefix comes apart into family, address, length and network", async (t) => {
  t.strictSame(["10.0.0.1", "::/0"].map(familyOf), ["ipv4", "ipv6"]);
  t.strictSame(["10.0.0.1", "10.0.0.1/31"].map(isAddress), [true, false]);
  t.strictSame(["10.0.0.1/8", "fd00::1"].map(addressOf), ["10.0.0.1", "fd00::1"]);
  t.strictSame(["10.0.0.1/8", "fd00::1"].map(withLength), ["10.0.0.1/8", "fd00::1/128"]);
  t.equal(networkOf("10.255.0.1/9"), "10.128.0.0/9");
});

t.test("prefixes sort by family, then by number, then by length", async (t) => {
  const sorted = ["9.0.0.0", "10.0.0.0/8", "10.0.0.0/16", "10.0.0.2", "10.0.0.10", "::/0", "fd00::a", "fd00::10"];
  t.strictSame(sorted.toReversed().sort(comparePrefixes), sorted);
});

t.test("only what can cross the MANET is routable", async (t) => {
  const routable = ["10.0.0.1", "0.0.0.0/0", "128.0.0.0/1", "fd00::1", "2001:db8::/32", "::/0"];
  const ipv4 = ["0.0.0.0", "127.0.0.1", "169.254.1.1", "224.0.0.109", "239.0.0.0/8", "255.255.255.255"];
  const ipv6 = ["::", "::1", "::ffff:a00:1", "fe80::1", "febf::1", "ff02::6d"];
  t.strictSame([...routable, ...ipv4, ...ipv6].filter(isRoutable), routable);
  t.strictSame([...routable, ...ipv4, ...ipv6].filter(isLinkLocal), ["169.254.1.1", "fe80::1", "febf::1"]);
});
