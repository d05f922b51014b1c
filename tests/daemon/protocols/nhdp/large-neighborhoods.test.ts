import { join } from "node:path";
import t from "tap";
import { decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { ansnOf, HELLO, TC } from "../../../support/messages.js";
import { writePcap } from "../../../support/pcap.js";
import { counterOf, expectThat, recordPackets, simulate } from "../../../support/simulation.js";
import { dissectPackets, faultyPackets } from "../../../support/tshark.js";

/** The messages of some packets as tshark reads them, which must be without fault. */
async function dissect(t, packets) {
  const path = join(t.testdir(), "sent.pcap");
  writePcap(path, packets);
  t.same(await faultyPackets(path), []);
  const dissected = await dissectPackets(path);
  t.same(
    dissected.map(({ messages }) => messages.length),
    packets.map(({ payload }) => decodePacket(payload).messages.length),
  );
  return dissected.flatMap(({ messages }) => messages);
}

t.test("a star of 64 converges with split HELLOs and TCs, within the MTU", async (t) => {
  const scattered = (n) => `${20 + n}.${(n * 37) % 251}.${(n * 91) % 251}.${n + 1}/32`;
  const nodes = Object.fromEntries(Array.from({ length: 65 }, (_, n) => [`n${n + 1}`, { addresses: [scattered(n)] }]));
  const lab = await simulate(t, { generate: { star: 64 }, nodes, links: ["n2 -- n65"], defaults: { mtu: 200 } });
  await expectThat(t, lab, "converged");
  const packets = recordPackets(lab, ["n1"]);
  await expectThat(t, lab, "converged", { for: "6s" });
  t.ok(packets.every(({ payload }) => payload.length <= 200 - 28));
  const own = (await dissect(t, packets)).filter(({ originator }) => originator === lab.addressOf("n1"));
  for (const type of [HELLO, TC]) {
    const parts = own.filter((message) => message.type === type);
    t.ok(parts.length > 1 && parts.every(({ addresses }) => addresses.length < 63));
  }
  t.notOk(own.some((message) => message.type === TC && ansnOf(message).complete));
  await lab.cut("n1 -- n64");
  await expectThat(t, lab, "converged");
});

t.test("a router with 300 addresses is reached at each", async (t) => {
  const addresses = Array.from({ length: 300 }, (_, n) => `10.9.${n >> 7}.${(n & 127) + 1}/32`);
  const lab = await simulate(t, { generate: { chain: 4 }, nodes: { n4: { addresses } } });
  const packets = recordPackets(lab, ["n3", "n4"]);
  await expectThat(t, lab, "converged");
  t.equal(lab.routes("n1").filter(({ destination }) => destination.startsWith("10.9.")).length, 300);
  const large = (await dissect(t, packets)).filter((message) => message.addresses.length >= 300);
  t.same([...new Set(large.map(({ type }) => type))].sort(), [HELLO, TC]);
});

t.test("in a dual-stack grid with gateways and a cut, neither tshark nor a router faults a packet", async (t) => {
  const networks = ["0.0.0.0/0", "192.0.2.0/25", "::/0", "2001:db8:100::/48"];
  const nodes = { n1: { networks }, n5: { config: { olsrv2: { hopLimit: [255, 2] } } } };
  const lab = await simulate(t, { families: ["ipv4", "ipv6"], generate: { grid: "3x3" }, nodes });
  const names = [...lab.plan.nodes.keys()];
  const packets = recordPackets(lab, names);
  await expectThat(t, lab, "converged");
  await lab.cut("n1 -- n2");
  await expectThat(t, lab, "converged");
  const kinds = new Set((await dissect(t, packets)).map(({ type, addressLength }) => `${type}/${addressLength}`));
  t.same([...kinds].sort(), ["0/16", "0/4", "1/16", "1/4"]);
  for (const name of ["packets.malformed", "messages.malformed", "messages.invalid"]) {
    t.same(
      await Promise.all(names.map((node) => counterOf(lab, node, name))),
      names.map(() => 0),
      name,
    );
  }
});
