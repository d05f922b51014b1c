import t from "tap";
import { decodeMessage, decodeSignal, encodeMessage, encodeSignal } from "#daemon/wire/dlep/codec.js";
import { Framer } from "#daemon/wire/dlep/framer.js";
import { MESSAGES } from "#daemon/wire/dlep/grammar.js";
import { add, FROM_MODEM, FROM_ROUTER, MAC } from "../../../support/dlep-sessions.js";

const octets = (hex) => Buffer.from(hex.replaceAll(" ", ""), "hex");
const hexOf = (bytes) => Buffer.from(bytes).toString("hex");
const ALL = [...FROM_MODEM, ...FROM_ROUTER];

/** With the right length in its header. */
function message(type, items) {
  const body = octets(items);
  return Buffer.concat([Uint8Array.of(type >> 8, type, body.length >> 8, body.length), body]);
}

t.test("every message comes back as it was sent", async (t) => {
  t.same(new Set(ALL.map(({ type }) => type)), new Set(Object.keys(MESSAGES)));
  for (const sent of ALL) t.strictSame(decodeMessage(encodeMessage(sent)), sent, sent.type);
});

t.test("octets are laid out as the RFC's figures show", async (t) => {
  const up = { type: "DestinationUp", mac: MAC, subnets: [add("192.0.2.0/24")], receiveRate: 2 ** 33, mtu: 1500 };
  const items = "0007 0006 020000000002  000a 0006 01 c0000200 18  000e 0008 0000000200000000  0014 0002 05dc";
  t.equal(hexOf(encodeMessage(up)), hexOf(message(7, items)));
  const offer = {
    type: "PeerOffer",
    connectionPoints: [
      { address: "10.0.0.1", tls: false },
      { address: "fe80::1", tls: true, port: 855 },
    ],
    peerType: { description: "A", securedMedium: true },
  };
  const bytes = octets(
    "444c4550 0002 0026  0002 0005 00 0a000001  0003 0013 01 fe800000000000000000000000000001 0357  0004 0002 01 41",
  );
  t.equal(hexOf(encodeSignal(offer)), hexOf(bytes));
  t.strictSame(decodeSignal(bytes), offer);
});

t.test("what breaks a rule has the RFC's status code", async (t) => {
  const mac = "0007 0006 020000000002";
  const hello = "0004 0001 00  0005 0004 000003e8";
  const faults = {
    "an unknown type": [128, 17, ""],
    "the reserved type": [128, 0, ""],
    "an unknown item": [130, 11, `${mac} 0063 0000`],
    "an item of another message": [130, 16, mac],
    "a missing item": [130, 11, ""],
    "a repeated item": [130, 11, `${mac} ${mac}`],
    "a repeated address": [130, 7, `${mac} 0008 0005 010a000002 0008 0005 010a000002`],
    "an item that runs past the end": [130, 11, "0007 0008 020000000002"],
    "half an item's header": [130, 11, `${mac} 0007`],
    "a MAC address of 7 octets": [130, 11, "0007 0007 02000000000200"],
    "an empty status": [130, 5, "0001 0000"],
    "a rate of 4 octets": [130, 13, `${mac} 000e 0004 00000001`],
    "a quality of 101": [130, 13, `${mac} 0012 0001 65`],
    "a prefix of 33 bits": [130, 13, `${mac} 000a 0006 01 c0000200 21`],
    "a heartbeat interval of 0": [130, 1, "0004 0001 00  0005 0004 00000000"],
    "half an extension": [130, 1, `${hello} 0006 0001 00`],
    "a drop in the first message": [130, 1, `${hello} 0008 0005 000a000002`],
    "an unknown item and no extension": [130, 1, `${hello} ff80 0000`],
    "a request for nothing": [130, 14, mac],
  };
  for (const [name, [code, type, items]] of Object.entries(faults))
    t.throws(() => decodeMessage(message(type, items)), { name: "DlepError", code }, name);
  t.same(decodeMessage(message(1, `${hello} 0006 0002 fff0 ff80 0000`)).extensions, [0xfff0], "an extension's item");
  for (const signal of ["444c4551 0001 0000", "444c4550 0001 0001", "444c4550 0003 0000", "444c"])
    t.throws(() => decodeSignal(octets(signal)), { name: "DlepError" }, signal);
});

t.test("a peer's text cannot steer a terminal", async (t) => {
  const { status } = decodeMessage(
    encodeMessage({ type: "SessionTermination", status: { code: 255, text: "\x1b[2J\n" } }),
  );
  t.equal(status.text, "?[2J?");
});

t.test("a stream gives the same messages wherever it is split", async (t) => {
  const whole = ALL.map((one) => hexOf(encodeMessage(one)));
  const stream = octets(whole.join(""));
  const read = (pieces) => {
    const framer = new Framer();
    return pieces
      .flatMap((piece) => framer.push(piece))
      .map(hexOf)
      .join();
  };
  const splits = [...stream.keys()].map((at) => read([stream.subarray(0, at), stream.subarray(at)]));
  t.same(new Set(splits), new Set([whole.join()]));
  t.equal(read([...stream].map((octet) => Uint8Array.of(octet))), whole.join(), "an octet at a time");
});
