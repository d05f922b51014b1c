import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import t from "tap";
import { InputError } from "#daemon/input/errors.js";
import { CaptureDecoding } from "#orchestrator/tools/decode/capture.js";
import { describePacket } from "#orchestrator/tools/decode/describe.js";
import { hexDecoding, parseHex } from "#orchestrator/tools/decode/hex.js";
import { asJson, asText } from "#orchestrator/tools/decode/print.js";
import { corpusPath, needsCorpus } from "../../../support/corpus.js";
import { manetlab, scratch } from "../../../support/labs.js";
import { packetFromTree } from "../../../support/tshark.js";
import { FRAMINGS, HELLO, hex, ipv4, ipv6, PACKET, pcap, pcapng, udp } from "./captures.js";

const path = join(scratch(t), "capture");
const jsonOf = (decoding) => JSON.parse([...asJson(decoding)].join(""));
const textOf = (text) => [...asText(hexDecoding(text))].join("");
const namesIn = ({ packets }) => packets.map(({ messages }) => messages.map(({ name }) => name).join());

function decode(capture) {
  writeFileSync(path, capture);
  return jsonOf(new CaptureDecoding(path));
}

t.test("known types are printed by name, with their values decoded", async (t) => {
  const { stdout, exitCode } = await manetlab(["decode", "--hex", PACKET.toString("hex")]);
  t.equal(exitCode, 0);
  t.strictSame(stdout.split("\n"), [
    "packet, sequence 42, 78 octets",
    "  HELLO from 192.0.2.1, 39 octets",
    "    VALIDITY_TIME 6 s",
    "    MPR_WILLING flooding 7, routing 3",
    "    192.0.2.2  LINK_STATUS SYMMETRIC; MPR FLOODING+ROUTING; LINK_METRIC 1024 (link-in, neighbor-in)",
    "  TC from 192.0.2.1, sequence 7, hop limit 255, hop count 1, 36 octets",
    "    VALIDITY_TIME 15 s",
    "    CONT_SEQ_NUM ANSN 258, COMPLETE",
    "    10.1.0.0/16  GATEWAY distance 2",
  ]);
});

t.test("a TLV's meaning depends on its message type, its extension and its length", async (t) => {
  const message = (type, tlv) => {
    const length = hex(tlv).length;
    return textOf(Buffer.of(0, type, 3, 0, 6 + length, 0, length, ...hex(tlv)).toString("hex"))
      .split("\n")[2]
      .trim();
  };
  t.equal(message(0, "80 80 02"), "SMF_TYPE E-CDS");
  t.equal(message(225, "80 00"), "ACK_REQ");
  t.equal(message(99, "80 10 02 abcd"), "TLV 128 0xabcd");
  t.equal(message(0, "01 90 09 01 64"), "TLV 1 extension 9 0x64");
  t.equal(message(1, "08 10 01 05"), "CONT_SEQ_NUM 0x05");
  t.equal(message(1, "08 90 01 02 0005"), "CONT_SEQ_NUM ANSN 5, INCOMPLETE");
  t.equal(message(1, "01 10 03 58 02 64"), "VALIDITY_TIME 2 s within 2 hops, then 6 s");
  t.equal(message(1, "05 90 01 06 030301 6b beef"), "ICV HMAC SHA-256, key id 0x6b, 0xbeef");
  t.equal(message(1, "06 90 01 04 0000003c"), "TIMESTAMP 1970-01-01T00:01:00.000Z");
});

t.test("hex may be written as people paste it", async (t) => {
  for (const text of [
    "08002A",
    "08 00 2a",
    "08:00:2a",
    "0800\r\n2a\n",
    "0x08002a",
    "0x8, 0x0, 0X2A",
    "\\x08\\x00\\x2a",
  ])
    t.strictSame([...parseHex(text)], [8, 0, 42], JSON.stringify(text));
  t.throws(() => parseHex("08 0g"), { message: /"0g" is not hexadecimal/ });
  t.throws(() => parseHex("080"), { message: /odd number/ });
  t.throws(() => parseHex("8 0 2a"), { message: /odd number/ });
  t.throws(() => parseHex(" "), { message: /no octets/ });
});

t.test("every link layer carries both families and both transports, and other traffic is passed over", async (t) => {
  const traffic = [ipv4, ipv6].flatMap((ip) => [
    ip(udp(PACKET)),
    ip(udp(hex("ff"), 53)),
    ip(PACKET, { protocol: 138 }),
  ]);
  for (const [name, [linkType, frameOf]] of Object.entries(FRAMINGS)) {
    const found = decode(pcap(traffic.map(frameOf), { linkType }));
    t.strictSame(
      [
        found.problems,
        found.packets.map(({ frame, source, transport, size }) => `${frame} ${source} ${transport} ${size}`),
      ],
      [[], ["1 192.0.2.1 udp 78", "3 192.0.2.1 ip 78", "4 fe80::1 udp 78", "6 fe80::1 ip 78"]],
      name,
    );
  }
});

t.test("both file formats are read in both byte orders, with their own time units", async (t) => {
  const frames = [ipv4(udp(PACKET))];
  for (const little of [true, false]) {
    t.equal(decode(pcap(frames, { little })).packets[0].time, "1970-01-01T00:16:40.000005Z");
    t.equal(decode(pcap(frames, { little, nano: true })).packets[0].time, "1970-01-01T00:16:40.000000005Z");
    t.hasStrict(decode(pcapng(frames, { little })).packets[0], {
      time: "1970-01-01T00:00:01.500000Z",
      interface: "wlan",
    });
  }
  const [linkType, frameOf] = FRAMINGS["Linux cooked"];
  const sections = Buffer.concat([pcapng(frames), pcapng(frames.map(frameOf), { linkType, little: false })]);
  t.strictSame(namesIn(decode(sections)), ["HELLO,TC", "HELLO,TC"], "each section has its own interfaces");
});

t.test("fragments are reassembled in any order, and a missing one is reported", async (t) => {
  const whole = udp(PACKET);
  for (const ip of [ipv4, ipv6]) {
    const [a, b, c] = [0, 32, 64].map((offset) =>
      ip(whole.subarray(offset, offset + 32), { offset, more: offset < 64 }),
    );
    const found = decode(pcap([c, a, a, b]));
    t.strictSame([namesIn(found), found.packets[0].fragments, found.problems], [["HELLO,TC"], [1, 3, 4], []]);
    t.match(decode(pcap([c, a])), { packets: { length: 0 }, problems: [{ frame: 2, reason: /fragments .* missing/ }] });
  }
  t.strictSame(decode(pcap([ipv4(udp(PACKET, 53).subarray(0, 32), { more: true })])).problems, [], "not ours");
});

t.test("what precedes or follows the damage is still decoded", async (t) => {
  const frames = [ipv4(udp(PACKET)), ipv4(udp(PACKET))];
  for (const capture of [pcap(frames), pcapng(frames)]) {
    const found = decode(capture.subarray(0, -5));
    t.strictSame(namesIn(found), ["HELLO,TC"]);
    t.match(found.problems, [{ frame: 2, reason: /capture is truncated/ }]);
  }
  const snapped = decode(pcap(frames, { snap: 80 }));
  t.strictSame(namesIn(snapped), ["HELLO", "HELLO"]);
  t.match(snapped.problems[0], { frame: 1, reason: /kept 80 of its 106 octets/ });
  const { messages, problems } = describePacket(hex("00", "01 03 0008 0000 0000", HELLO));
  t.strictSame(problems, ["message 1 (TC): address block has no addresses"]);
  t.equal(messages[1].addresses[0].address, "192.0.2.2");
  t.match(decode(pcap(frames, { linkType: 127 })).problems, { length: 1, 0: { reason: /link type 127/ } });
});

t.test("a damaged capture gives problems, never a crash", async (t) => {
  const frames = [ipv4(udp(PACKET)), ipv6(udp(PACKET)), ipv6(udp(PACKET).subarray(0, 32), { offset: 0, more: true })];
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 8 });
  const survives = fc.property(fc.constantFrom(pcap(frames), pcapng(frames)), damage, (capture, changes) => {
    const copy = Buffer.from(capture);
    for (const [at, octet] of changes) copy[at % copy.length] = octet;
    try {
      return decode(copy).version === 1;
    } catch (error) {
      return error instanceof InputError;
    }
  });
  t.doesNotThrow(() => fc.assert(survives, { seed: 1, numRuns: 500 }));
});

t.test("the command exits with 2 and names the frame, after printing the rest", async (t) => {
  const input = pcap([ipv4(udp(hex("10"))), ipv4(udp(PACKET))]);
  const { stdout, stderr, exitCode } = await manetlab(["decode", "-", "--json"], { input });
  t.strictSame([exitCode, stderr], [2, "-: frame 1: packet version is 1, not 0"]);
  t.hasStrict(JSON.parse(stdout), { version: 1, frames: 2 });
  t.strictSame(namesIn(JSON.parse(stdout)), ["", "HELLO,TC"]);
  t.throws(() => decode("00 01"), { name: "InputError", message: /not a pcap or pcapng capture/ });
});

t.test("the 37 interop packets decode with the expected messages and addresses", needsCorpus, async (t) => {
  const { vectors } = JSON.parse(readFileSync(corpusPath("rfc5444", "interop2010.json"), "utf8"));
  const values = (tlvs) => tlvs.map(({ type, value }) => `${type}=${value}`).sort();
  const outline = ({ tlvs, messages }) => [
    values(tlvs),
    messages.map((each) => [each.type, values(each.tlvs), each.addresses.map((entry) => values(entry.tlvs)).sort()]),
  ];
  t.equal(vectors.length, 37);
  for (const { id, hex: text, expect } of vectors) {
    const { packets, problems } = jsonOf(hexDecoding(text));
    t.strictSame([problems, outline(packets[0])], [[], outline(expect)], `packet ${id}`);
  }
});

t.test("olsrd2's captures hold the frames and addresses that tshark finds", needsCorpus, async (t) => {
  const read = (name) => jsonOf(new CaptureDecoding(corpusPath("olsrd2-captures", name)));
  const outline = (frame, { messages }) => [
    Number(frame),
    messages.map((each) => each.addresses.map(({ address }) => address)),
  ];
  const names = readdirSync(corpusPath("olsrd2-captures")).filter((name) => name.endsWith(".pcap"));
  t.equal(names.length, 18);
  for (const name of names) {
    const trees = gunzipSync(readFileSync(corpusPath("olsrd2-captures", name.replace(/pcap$/, "packetbb.json.gz"))));
    const expected = JSON.parse(trees).map(({ frame, packetbb }) => outline(frame, packetFromTree(packetbb)));
    const { packets, problems } = read(name);
    const found = packets.map((packet) => outline(packet.frame, packet));
    t.ok(problems.length === 0 && isDeepStrictEqual(found, expected), name);
  }
  const { problems } = read("malformed/addr-count-overflow.pcap");
  t.strictSame([...new Set(problems.map(({ frame }) => frame))], [9, 10, 20, 21, 35, 36]);
});
