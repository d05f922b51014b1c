import { join } from "node:path";
import { floodedMessage, readYaap } from "#daemon/protocols/autoconf/yaap/messages.js";
import { describePacket } from "#orchestrator/tools/decode/describe.js";
import { addressesOf, autoconfLab, injectMessage, recordFrames } from "../../../support/autoconf.js";
import { passes, ROOT } from "../../../support/labs.js";
import { counterOf, expectThat } from "../../../support/simulation.js";

const YAAP = { method: "yaap", prefix: "fd07::/48" };

const messagesIn = (frames) =>
  frames
    .filter(({ protocol }) => protocol === 17)
    .map(({ from, source, payload, time }) => ({
      from,
      source,
      time,
      ...describePacket(payload.subarray(8)).messages[0],
    }));

export function yaapSuite(t) {
  t.test("yaap: a lone router solicits from ::, and then holds a /128 with no on-link prefix", async (t) => {
    const lab = await autoconfLab(t, { method: "yaap" }, [], { nodes: { a: {} } });
    const frames = recordFrames(lab);
    const { seconds } = await lab.expect({ addressed: "fd00::/8" });
    t.ok(seconds >= 3 && seconds <= 5.1, `${seconds} s`);
    t.same(
      new Set(messagesIn(frames).map(({ name, source, hopLimit }) => `${name} ${source} ${hopLimit}`)),
      new Set(["YAAP_PS :: 1"]),
    );
    const [{ prefix }] = await lab.ask("a", "autoconf");
    t.match(prefix, /\/64$/);
    t.same(
      lab.routes("a").map(({ destination, type }) => [destination, type]),
      [[prefix, "unreachable"]],
    );
  });

  t.test("yaap: the owner of a prefix refuses it through the initiator, and the next is confirmed", async (t) => {
    const own = { a: { request: "fd07:0:0:7::/64" }, d: { request: "fd07:0:0:7::/64" } };
    const lab = await autoconfLab(t, YAAP, ["a -- b -- c -- d"], { own, manual: ["d"] });
    await expectThat(t, lab, "converged");
    const frames = recordFrames(lab);
    await lab.act({ start: "d" });
    await expectThat(t, lab, { addressed: "fd07::/48", distinct: 64 });
    const messages = messagesIn(frames);
    const story = messages.map(
      ({ from, name, originator }) => `${from} ${originator ? "floods" : "tells"} ${name.slice(5)}`,
    );
    t.same(
      [...new Set(story)],
      [
        "d tells PS",
        "c tells PA",
        "d tells RS",
        "c floods RS",
        "b floods RS",
        "a floods RA",
        "b floods RA",
        "c tells RA",
        "c floods RA",
        "a floods RS",
        "d floods RS",
        "d floods RA",
        "c tells AC",
      ].toSorted((x, y) => story.indexOf(x) - story.indexOf(y)),
    );
    t.ok(
      story.indexOf("a floods RA") < story.indexOf("c tells RA") &&
        story.indexOf("c tells RA") < story.indexOf("c tells AC"),
    );
    t.ok(
      messages.every(({ from, source }) => source === (from === "d" ? "::" : addressesOf(lab, from)[0])),
      "sources",
    );
    t.match(
      messages.find(({ from, name }) => from === "d" && name === "YAAP_RS"),
      {
        tlvs: [
          { name: "UUID", text: /^destination / },
          { name: "UUID", text: /^source / },
          { name: "TIMEOUT", text: "8 s" },
        ],
        addresses: [{ address: "fd07:0:0:7::", tlvs: [{ name: "TENTATIVE_PREFIX", text: "/64" }] }],
      },
    );
    t.same(addressesOf(lab, "a"), ["fd07:0:0:7::1"]);
    await expectThat(t, lab, "converged", { within: "30s", for: "6s" });
    t.ok(
      lab.routes("d").some(({ destination }) => destination === "fd07:0:0:7::/64"),
      "the prefix is routed",
    );
  });

  t.test("yaap: routers that start together found one MANET", async (t) => {
    const lab = await autoconfLab(t, { method: "yaap" }, ["a -- b -- c -- d -- e -- f"]);
    await expectThat(t, lab, { addressed: "fd00::/8", shared: 48, distinct: 64 }, { within: "12s" });
  });

  t.test("yaap: hosts are offered the prefix, and told when the router stops", async (t) => {
    const nodes = { a: { interfaces: { lan: { manet: false, addresses: "none" } } } };
    const lab = await autoconfLab(t, YAAP, ["a -- b"], {
      nodes,
      own: { a: { hosts: "lan", request: "fd07:0:0:7::/64" } },
    });
    const frames = recordFrames(lab);
    await passes(t, lab, { expect: { ping: ["b", "a"] } });
    await lab.act({ stop: "a" });
    const offers = frames.filter(({ type, protocol }) => protocol === 58 && type === 134);
    const read = ({ interfaceName, payload }) => [
      interfaceName,
      payload.readUInt16BE(6),
      payload.toString("hex", 16, 20),
      payload.readUInt32BE(24),
      payload.toString("hex", 32, 40),
    ];
    t.same(
      [offers[0], offers.at(-1)].map(read),
      [90, 0].map((seconds) => ["lan", seconds, "030440c0", seconds, "fd07000000000007"]),
    );
  });

  t.test("yaap: a flooded message needs no hop limit to be forwarded, and is forwarded once", async (t) => {
    const lab = await autoconfLab(t, YAAP, ["a -- b"]);
    await expectThat(t, lab, "unique");
    await lab.wait("1s");
    const before = await counterOf(lab, "a", "yaap.forwarded");
    for (const [sequenceNumber, hopLimit] of [undefined, 1].entries()) {
      const message = floodedMessage({ kind: "RS", originator: "fd07::9", sequenceNumber, tentative: "fd08::/64" });
      injectMessage(lab, "b", "fe80::9", { ...message, hopLimit });
    }
    await lab.wait("1s");
    t.equal(await counterOf(lab, "a", "yaap.forwarded"), before + 1);
  });

  for (const [what, config] of Object.entries({
    "RFC 5498's own IP protocol": { transport: "ip" },
    "signed packets": {
      security: {
        protect: ["packets", "messages"],
        keys: [{ id: "k", file: join(ROOT, "topologies/security/keys/new.key") }],
      },
    },
  })) {
    t.test(`yaap: a newcomer is heard with ${what}`, async (t) => {
      const lab = await autoconfLab(t, { method: "yaap" }, ["a -- b"], { manual: ["b"], config });
      await expectThat(t, lab, "unique");
      await lab.act({ start: "b" });
      await expectThat(t, lab, { addressed: "fd00::/8", shared: 48 });
      t.match(await lab.ask("a", "selectors"), [{ state: "confirmed" }]);
    });
  }

  t.test("yaap: an objection and a confirmation are each repeated", async (t) => {
    const own = { a: { request: "fd07:0:0:7::/64" }, n: { request: "fd07:0:0:7::/64" } };
    const lab = await autoconfLab(t, YAAP, ["a -- b -- n"], { own, manual: ["n"] });
    await expectThat(t, lab, "unique");
    await lab.act({ start: "n" });
    await expectThat(t, lab, "unique", { within: "10s", for: "5s" });
    t.same([await counterOf(lab, "a", "yaap.ra.flooded"), await counterOf(lab, "b", "yaap.ac.sent")], [4, 4]);
  });

  t.test("yaap: of two requests for one prefix at one time, that through the lower initiator wins", async (t) => {
    const own = Object.fromEntries(
      Object.entries({ m: 7, a: 1, b: 2, n: 7 }).map(([name, s]) => [name, { request: `fd07:0:0:${s}::/64` }]),
    );
    const lab = await autoconfLab(t, YAAP, ["m -- a -- b -- n"], { own, manual: ["m", "n"] });
    await expectThat(t, lab, "unique");
    await lab.act({ start: "n" });
    await lab.wait("1s");
    await lab.act({ start: "m" });
    await expectThat(t, lab, "unique", { within: "10s" });
    t.same(addressesOf(lab, "m"), ["fd07:0:0:7::1"]);
  });

  t.test("yaap: a prefix that was confirmed a moment before a crash is kept", async (t) => {
    const lab = await autoconfLab(t, YAAP, ["a -- n"], { manual: ["n"] });
    await expectThat(t, lab, "unique");
    await lab.act({ start: "n" });
    await expectThat(t, lab, "unique");
    const [address] = addressesOf(lab, "n");
    await lab.act({ kill: "n" });
    await lab.act({ start: "n" });
    await expectThat(t, lab, { addressed: address, nodes: "n" }, { for: "20s" });
    t.ok((await counterOf(lab, "a", "yaap.ra.flooded")) > 0, "though its initiator still defends it");
  });

  t.test("yaap: a TENTATIVE_PREFIX with a type extension is not one", async (t) => {
    const message = floodedMessage({ kind: "RS", originator: "fd07::9", sequenceNumber: 1, tentative: "fd07::/64" });
    message.addresses[0].tlvs[0].extension = 1;
    t.throws(() => readYaap("RS", message), { message: "has no tentative prefix" });
  });

  for (const [prefix, distinct] of [
    ["fd07::/64", 80],
    ["fd07::/112", 128],
  ]) {
    t.test(`yaap: in ${prefix}, routers get prefixes 16 bits longer`, async (t) => {
      const lab = await autoconfLab(t, { ...YAAP, prefix }, ["a -- b -- c"]);
      await expectThat(t, lab, { addressed: prefix, distinct });
      await expectThat(t, lab, "converged");
      await passes(t, lab, { expect: { ping: ["a", "c"] } });
    });
  }
}
