import { createHmac, verify } from "node:crypto";
import t from "tap";
import { Source } from "#daemon/input/source.js";
import { Authenticator } from "#daemon/router/security/authenticator.js";
import { HELLO_NUMBER_OCTETS } from "#daemon/router/security/hello-number.js";
import { securitySchema } from "#daemon/router/security/settings.js";
import { MalformedError } from "#daemon/wire/bytes.js";
import { decodeMessage, decodePacket, readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, forwardedCopy } from "#daemon/wire/rfc5444/encode.js";
import { corpusPath, needsCorpus } from "../../../support/corpus.js";
import { ecdsaFiles, KeyedHost, keyFile } from "../../../support/keys.js";
import { A, advertised, B, C, complete, hello, HELLO, TC, tc } from "../../../support/messages.js";
import { readUdpPayloads } from "../../../support/pcap.js";

const ICV = 5;
const TIMESTAMP = 6;
const SECRET = "a secret";

const guard = (settings, host = new KeyedHost()) =>
  new Authenticator(host, new Source("test", settings).parse(securitySchema));
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const octets = (...fields) => Buffer.from(fields.join("").replaceAll(" ", ""), "hex");
const hmac = (data, hash = "sha256") => createHmac(hash, SECRET).update(data).digest("hex");
const valuesOf = ({ tlvs }, type) =>
  tlvs.filter((tlv) => tlv.type === type).map((tlv) => [tlv.extension, hex(tlv.value)]);
const signed = (signer, message, source = A) => readHeader(signer.encodeMessage(message, source));
const news = () => tc(A, complete(1), { [B]: advertised(), [C]: advertised() });

const BARE = { addressLength: 4, originator: A, hopLimit: 9, hopCount: 3, sequenceNumber: 7, tlvs: [], addresses: [] };

/** BARE as RFC 7182 §9.1 has it covered: hop fields of zero, the time of 2025-01-01, and no ICV. */
const bareContent = (type) => `0${type} f3 0016 0a000002 00 00 0007 0008 06 90 01 04 67748580`;

t.test("ICVs are those of RFC 7183: the source is covered in a HELLO, and not in a TC", async (t) => {
  const us = guard({ keys: [{ id: "k1", file: keyFile(t, `${SECRET}\n`) }] });
  const icvs = (type) => valuesOf(decodeMessage(signed(us, { ...BARE, type }, B)), ICV);
  t.same(icvs(TC), [[1, `0303026b31${hmac(octets("03 03 02 6b31", bareContent(TC)))}`]]);
  t.same(icvs(HELLO), [[2, `0303026b31${hmac(octets("04 0a000003 03 03 02 6b31", bareContent(HELLO)))}`]]);
});

t.test("each hash has its code, an ICV can be cut short, and a basic one names nothing", async (t) => {
  const file = keyFile(t, SECRET);
  const icvs = (key, more) =>
    valuesOf(decodeMessage(signed(guard({ keys: [key], ...more }), { ...BARE, type: TC })), ICV);
  for (const [index, hash] of ["sha1", "sha224", "sha256", "sha384", "sha512"].entries()) {
    const name = `0${index + 1}0300`;
    t.same(
      icvs({ file, hash, truncate: 10 }),
      [[1, name + hmac(octets(name, bareContent(TC)), hash).slice(0, 20)]],
      hash,
    );
  }
  t.same(icvs({ file }, { icvExtension: 0 }), [[0, hmac(octets(bareContent(TC)))]]);
});

t.test("a packet with no other TLV is covered without its TLV block", async (t) => {
  const us = guard({ keys: [{ file: keyFile(t, SECRET) }], protect: ["packets"], timestamp: "none" });
  const message = encodeMessage(news());
  const packet = us.encodePacket(0x0102, [message], A);
  t.same(valuesOf(decodePacket(packet), ICV), [
    [2, `030300${hmac(octets("04 0a000002 030300 08 0102", hex(message)))}`],
  ]);
  t.equal(us.checkPacket(packet, A), undefined);
  t.match(us.checkPacket(packet, B), { kind: "unauthentic" }, "and not from another address");
});

t.test("an address is covered with its attributes, so that none can be moved or changed", async (t) => {
  const keys = [{ file: keyFile(t, SECRET) }];
  const us = guard({ keys, protect: ["packets", "addresses"] });
  const message = news();
  us.signAddresses(TC, message.addresses);
  const covered = octets("030300 0a000003 20", "0601 0004 67748580", "0700 0002 1000", "0900 0001 03");
  t.same(valuesOf(message.addresses[0], ICV), [[1, `030300${hmac(covered)}`]]);
  t.equal(us.checkMessage(signed(us, message), A), undefined);
  message.addresses[1].address = "10.0.0.99";
  t.match(us.checkMessage(signed(us, message), A), { kind: "unauthentic" });
});

t.test("ECDSA signs with the curve's hash, and a public key verifies", async (t) => {
  for (const [curve, hash, code] of [
    ["P-224", "sha224", 2],
    ["P-256", "sha256", 3],
    ["P-384", "sha384", 4],
    ["P-521", "sha512", 5],
  ]) {
    const [theirs, ours] = [ecdsaFiles(t, curve), ecdsaFiles(t, curve)];
    const key = (id, file) => ({ id, file, type: "ecdsa" });
    const signer = guard({ keys: [key("a", theirs.private)] });
    const message = signed(signer, { ...BARE, type: TC });
    const [[, value]] = valuesOf(decodeMessage(message), ICV);
    const options = { key: theirs.publicKey, dsaEncoding: "ieee-p1363" };
    t.equal(value.slice(0, 8), `0${code}060161`);
    t.ok(verify(hash, octets(value.slice(0, 8), bareContent(TC)), options, octets(value.slice(8))), curve);
    const added = message.bytes.length - encodeMessage({ ...BARE, type: TC }).length;
    t.equal(added + HELLO_NUMBER_OCTETS, signer.overhead.message);
    t.equal(guard({ keys: [key("b", ours.private), key("a", theirs.public)] }).checkMessage(message, A), undefined);
    t.match(guard({ keys: [key("a", ours.private)] }).checkMessage(message, A), { reason: "the ICV is wrong" });
  }
});

t.test("no bit but those of the hop fields can change unnoticed", async (t) => {
  const keys = [{ id: "k", file: keyFile(t), truncate: 8 }];
  const passing = (bytes, check) =>
    [...bytes.keys()].filter((index) =>
      [0, 1, 2, 3, 4, 5, 6, 7].some((bit) => {
        const changed = Uint8Array.from(bytes);
        changed[index] ^= 1 << bit;
        try {
          return check(changed) === undefined;
        } catch (error) {
          if (error instanceof MalformedError) return false;
          throw error;
        }
      }),
    );
  for (const icvExtension of [0, 1, 2]) {
    const us = guard({ keys, icvExtension, protect: ["packets", "messages"] });
    const message = signed(us, news());
    t.equal(us.checkMessage(message, A), undefined, "even once the genuine one has been heard");
    const icvFlags = Buffer.from(message.bytes).indexOf(Uint8Array.of(ICV, icvExtension ? 0x90 : 0x10), 12) + 1;
    const check = (bytes) => us.checkMessage(decodePacket(Uint8Array.of(0, ...bytes)).messages[0], A);
    t.same(passing(message.bytes, check), [8, 9, icvFlags], "and the reserved flags of the ICV itself");
    t.equal(us.checkMessage(readHeader(forwardedCopy(message)), B), undefined, "so it can be forwarded");
    t.same(
      passing(us.encodePacket(1, [message.bytes], A), (bytes) => us.checkPacket(bytes, A)),
      [14],
      "in a packet",
    );
  }
});

t.test("one shared key is enough, but not a shorter ICV than ours, nor two for one key", async (t) => {
  const [first, second, third] = ["a", "hex:00ff", 7].map((id) => ({ id, file: keyFile(t) }));
  const verdict = (theirs, ours, more) =>
    guard({ keys: ours, ...more }).checkMessage(signed(guard({ keys: theirs, ...more }), news()), A)?.reason;
  t.equal(verdict([first, second], [third, second]), undefined);
  t.equal(verdict([first, second], [third, second], { icvExtension: 0 }), undefined);
  t.match(verdict([first, { ...second, sign: false }], [second]), "no ICV names a key");
  t.equal(verdict([first], [{ ...first, truncate: 8 }]), undefined);
  t.equal(verdict([{ ...first, truncate: 4 }], [{ ...first, truncate: 8 }]), "the ICV is wrong");
  const us = guard({ keys: [first] });
  const message = decodeMessage(signed(us, news()));
  message.tlvs.push(message.tlvs.at(-1));
  t.match(us.checkMessage(readHeader(encodeMessage(message)), A), { reason: "two ICVs name one key" });
});

t.test("TLVs may stand in any order, beside other ICVs and times, but not beside a second time", async (t) => {
  const us = guard({ keys: [{ file: keyFile(t, SECRET) }] });
  const tlv = (type, extension, value) => ({ type, extension, value: octets(value) });
  const posix = tlv(TIMESTAMP, 1, "67748580");
  const verdict = (...covered) => {
    const message = { ...BARE, type: TC, hopLimit: 0, hopCount: 0, tlvs: covered };
    const ours = tlv(ICV, 1, `030300${hmac(octets("030300", hex(encodeMessage(message))))}`);
    const tlvs = [tlv(ICV, 1, "030100 aabbccdd"), ours, ...covered, tlv(ICV, 252, "aa")];
    return us.checkMessage(readHeader(encodeMessage({ ...message, hopLimit: 9, tlvs })), A)?.reason;
  };
  t.equal(verdict(posix), undefined);
  t.equal(verdict(tlv(TIMESTAMP, 3, "01"), posix), undefined);
  t.match(verdict(posix, posix), "exactly one posix TIMESTAMP");
  t.match(verdict(tlv(TIMESTAMP, 1, "0067748580")), "exactly one posix TIMESTAMP");
});

t.test("a HELLO whose ICV leaves out the source is refused where that must be covered", async (t) => {
  const keys = [{ file: keyFile(t) }];
  const message = signed(guard({ keys, icvExtension: 1 }), hello(A));
  t.equal(guard({ keys, icvExtension: 1 }).checkMessage(message, B), undefined);
  t.match(guard({ keys }).checkMessage(message, A), { reason: "no ICV with type extension 2" });
});

t.test("the time of a packet, and of an address, is covered and has a window", async (t) => {
  const host = new KeyedHost();
  const us = guard({ keys: [{ file: keyFile(t, SECRET) }], protect: ["packets", "addresses"] }, host);
  const packet = us.encodePacket(0x0102, [], A);
  const covered = octets("04 0a000002 030300", "0c 0102 0008 06 90 01 04 67748580");
  t.same(valuesOf(decodePacket(packet), ICV), [[2, `030300${hmac(covered)}`]]);
  const greeting = hello(A);
  us.signAddresses(HELLO, greeting.addresses, A);
  const verdicts = (source) => [
    us.checkPacket(packet, source)?.kind,
    us.checkMessage(signed(us, greeting), source)?.kind,
  ];
  host.began += 5000;
  t.same(verdicts(A), [undefined, undefined]);
  t.same(verdicts(B), ["unauthentic", "unauthentic"]);
  host.began += 1000;
  t.same(verdicts(A), ["stale", "stale"]);
});

t.test("each kind of message has its window, on both sides of now, in each form of time", async (t) => {
  const keys = [{ file: keyFile(t) }];
  const forms = { posix: [1, "67748580"], ntp: [2, "eb1f040080000000"], milliseconds: [0, "01941f297df4"] };
  for (const [timestamp, form] of Object.entries(forms)) {
    const host = new KeyedHost();
    const sentAt = (host.began += 500);
    const us = guard({ keys, timestamp, helloWindow: "2s", tcWindow: "9s" }, host);
    const messages = [signed(us, hello(A)), signed(us, news())];
    t.same(valuesOf(decodeMessage(messages[0]), TIMESTAMP), [form], timestamp);
    const fresh = (seconds) => {
      host.began = sentAt + seconds * 1000;
      return messages.filter((message) => us.checkMessage(message, A) === undefined).length;
    };
    t.same([-10, -9, -3, -2, 0, 2, 3, 9, 10].map(fresh), [0, 1, 1, 2, 2, 2, 1, 1, 0]);
  }
  t.match(guard({ keys }).checkMessage(signed(guard({ keys, timestamp: "none" }), news()), A), { kind: "stale" });
});

t.test(
  "copies of a flooded message are verified once, and go stale with it; HELLOs are verified each time",
  async (t) => {
    const host = new KeyedHost();
    const { loadKeys } = host;
    let verified = 0;
    host.loadKeys = (keys) =>
      loadKeys(keys).map((key) => ({ ...key, verify: (...args) => ++verified && key.verify(...args) }));
    const us = guard({ keys: [{ file: keyFile(t) }] }, host);
    const message = signed(us, news());
    const copy = readHeader(forwardedCopy(message));
    t.same([us.checkMessage(message, A), us.checkMessage(copy, B), verified], [undefined, undefined, 1]);
    const greeting = signed(us, { ...BARE, type: HELLO });
    t.same([us.checkMessage(greeting, A), us.checkMessage(greeting, B)?.kind, verified], [undefined, "unauthentic", 3]);
    host.began += 16_000;
    t.same([us.checkMessage(copy, B)?.kind, verified], ["stale", 3]);
  },
);

t.test("a forgery, or a message with no time, is no better for being repeated", async (t) => {
  const keys = [{ file: keyFile(t) }];
  const us = guard({ keys });
  const twice = (theirs) => {
    const message = signed(guard(theirs), news());
    return [A, B].map((source) => us.checkMessage(message, source)?.kind);
  };
  t.same(twice({ keys: [{ file: keyFile(t) }] }), ["unauthentic", "unauthentic"]);
  t.same(twice({ keys, timestamp: "none" }), ["stale", "stale"]);
});

t.test("what was signed stays as it is while more is signed and checked, whatever its size", async (t) => {
  const keys = ["a", "b"].map((id) => ({ id, file: keyFile(t, SECRET) }));
  const us = guard({ keys, protect: ["packets", "messages"] });
  const messages = [0, 300, 4000, 4096, 60_000, 1].map((length, sequenceNumber) => {
    const tlvs = [{ type: 200, extension: 0, value: Buffer.alloc(length, 7) }];
    return signed(us, { ...BARE, type: TC, sequenceNumber, tlvs });
  });
  const packets = messages.map(({ bytes }, index) => us.encodePacket(index, [bytes], A));
  for (const key of keys) {
    const them = guard({ keys: [key], protect: ["packets", "messages"] });
    const verdicts = packets.map(
      (packet, index) => them.checkPacket(packet, A) ?? them.checkMessage(messages[index], A),
    );
    t.strictSame(verdicts, Array(6).fill(undefined), `key ${key.id}`);
  }
});

t.test("times are compared across the wrap of NTP's seconds in 2036", async (t) => {
  const host = new KeyedHost();
  host.began = Date.UTC(2036, 1, 7, 6, 28, 15);
  const us = guard({ keys: [{ file: keyFile(t) }], timestamp: "ntp" }, host);
  const message = signed(us, news());
  t.same(valuesOf(decodeMessage(message), TIMESTAMP), [[2, "ffffffff00000000"]]);
  host.began += 2000;
  t.equal(us.checkMessage(message, A), undefined);
});

t.test("every message that olsrd2 signed verifies, with its key and no other", needsCorpus, async (t) => {
  const payloads = readUdpPayloads(corpusPath("olsrd2-captures", "signed-message.pcap"));
  const messages = payloads.flatMap((payload) => decodePacket(payload).messages);
  const verified = (secret) => {
    const us = guard({ keys: [{ id: "k1", file: keyFile(t, secret) }], icvExtension: 1, timestamp: "none" });
    return messages.filter((message) => us.checkMessage(message, A) === undefined).length;
  };
  t.ok(messages.some(({ header }) => header.hopCount > 0) && messages.some(({ header }) => header.type === HELLO));
  t.same([verified("secret-test-key"), verified("secret-test-kez")], [messages.length, 0]);
});
