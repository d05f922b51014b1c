import { madMessage } from "#daemon/protocols/autoconf/mad/messages.js";
import { describePacket } from "#orchestrator/tools/decode/describe.js";
import { addressesOf, autoconfLab, injectMessage } from "../../../support/autoconf.js";
import { counterOf, expectThat, recordPackets } from "../../../support/simulation.js";

const MAD = { method: "mad", prefix: "10.0.0.0/24" };
const TWIN = "10.0.0.5";
const CHAIN = ["a", "b", "c", "d", "e", "f", "g"];

const messagesIn = (packets, name) =>
  packets
    .flatMap(({ payload }) => describePacket(Buffer.from(payload)).messages)
    .filter((message) => message.name === name);

/** A chain that is cut after its first node, and whose ends both hold TWIN. */
async function partitioned(t, settings, names, more = {}) {
  const own = Object.fromEntries(
    names.map((name, at) => [name, { request: at % (names.length - 1) ? `10.0.0.${10 + at}` : TWIN }]),
  );
  const lab = await autoconfLab(t, settings, [names.join(" -- ")], { own, ...more });
  await lab.cut("a -- b");
  await lab.wait("15s");
  await expectThat(t, lab, "converged");
  return lab;
}

const renumbered = async (lab, names) => Promise.all(names.map((name) => counterOf(lab, name, "autoconf.removed")));

export function madSuite(t) {
  for (const [how, settings] of Object.entries({
    alone: MAD,
    "over perkins": { ...MAD, method: "perkins", mad: true },
  })) {
    t.test(`mad ${how}: after a merge the lower identifier alone renumbers, within three intervals`, async (t) => {
      const names = CHAIN.slice(0, 4);
      const lab = await partitioned(t, settings, names);
      const [[a], [d]] = await Promise.all(["a", "d"].map((name) => lab.ask(name, "autoconf")));
      await lab.restore("a -- b");
      await expectThat(t, lab, "converged", { within: "15s", for: "5s" });
      t.same(await renumbered(lab, names), a.identifier < d.identifier ? [1, 0, 0, 0] : [0, 0, 0, 1]);
    });
  }

  t.test(
    "mad: a neighbour relays the declarations of two routers whose address and sequence number agree",
    async (t) => {
      const own = { a: { request: TWIN }, b: { request: "10.0.0.2" }, twin: { request: TWIN } };
      const lab = await autoconfLab(t, MAD, ["a -- b -- twin"], { own, manual: ["a", "twin"] });
      for (const name of ["a", "twin"])
        lab.labState.testbed.node(name).machine.disk.counters["autoconf.ipv4.mad-sequence"] = 7;
      const packets = recordPackets(lab, ["b"]);
      await lab.act({ start: ["a", "twin"] });
      await expectThat(t, lab, "unique");
      const relayed = messagesIn(packets, "MAD").filter(
        ({ originator, sequenceNumber }) => originator === TWIN && sequenceNumber === 7,
      );
      t.match(
        relayed,
        [0, 1].map(() => ({
          hopCount: 1,
          addresses: [{ address: TWIN, tlvs: [{ name: "STANDING", text: "entering" }] }],
        })),
      );
      t.equal(new Set(relayed.map(({ tlvs }) => tlvs.find(({ name }) => name === "NODE_ID").text)).size, 2);
    },
  );

  t.test("mad: all relay within two hops and only MPRs beyond, and with no duplicate nothing renumbers", async (t) => {
    const names = CHAIN.slice(0, 5);
    const own = Object.fromEntries(names.map((name, at) => [name, { request: `10.0.0.${at + 1}` }]));
    const lab = await autoconfLab(t, { ...MAD, interval: "1s" }, [names.join(" -- ")], { own });
    await expectThat(t, lab, "converged", { within: "60s", for: "3s" });
    const [end, inner] = [recordPackets(lab, ["e"]), recordPackets(lab, ["d"])];
    await lab.wait("20s");
    const origins = (packets) =>
      [...new Set(messagesIn(packets, "MAD").map(({ originator }) => originator.at(-1)))].sort().join("");
    t.same([origins(end), origins(inner)], ["345", "12345"]);
    t.same(await renumbered(lab, names), [0, 0, 0, 0, 0]);
    t.equal((await lab.ask("a", "declarations")).length, 4);
  });

  t.test("mad: without OLSRv2 declarations are flooded by all", async (t) => {
    const own = { a: { request: TWIN }, f: { request: TWIN } };
    const lab = await autoconfLab(t, MAD, [CHAIN.slice(0, 6).join(" -- ")], { own, config: { olsrv2: false } });
    await expectThat(t, lab, "unique", { within: "6s" });
  });

  t.test("mad: a router that enters is unwilling and sends no TC for two intervals", async (t) => {
    const lab = await autoconfLab(t, MAD, ["a -- b -- c"], { nodes: { b: { networks: ["192.0.2.0/24"] } } });
    const packets = recordPackets(lab, ["b"]);
    const willingness = () =>
      new Set(messagesIn(packets, "HELLO").map(({ tlvs }) => tlvs.find(({ name }) => name === "MPR_WILLING").value));
    await lab.wait("9900ms");
    t.same([willingness(), messagesIn(packets, "TC")], [new Set(["00"]), []]);
    t.match(await lab.ask("b", "autoconf"), [{ state: "entering" }]);
    await expectThat(t, lab, "converged", { within: "5s" });
    t.same(willingness(), new Set(["00", "77"]));
  });

  t.test("mad: with short-range declarations, a distant duplicate is found from TCs and not otherwise", async (t) => {
    for (const passive of [true, false]) {
      const lab = await partitioned(t, { ...MAD, hopLimit: 2, passive }, CHAIN.slice(0, 6));
      await lab.restore("a -- b");
      t.equal((await lab.expect("unique", { within: "20s" })).passed, passive);
    }
  });

  t.test("mad: a static address raises an alarm and stays, and the other router moves if it may", async (t) => {
    const lab = await autoconfLab(t, MAD, ["a -- b -- c", "b -- d"], {
      own: { c: { request: TWIN } },
      nodes: { a: { addresses: [TWIN] }, d: { addresses: ["10.0.0.9"] } },
    });
    await expectThat(t, lab, "unique");
    await lab.act({ address: { node: "d", add: TWIN } });
    await lab.wait("20s");
    t.match(lab.log("a"), /error autoconf: router \w+ has our static address 10\.0\.0\.5/);
    t.same([addressesOf(lab, "a"), addressesOf(lab, "d")], [[TWIN], ["10.0.0.9", TWIN]]);
    t.match(await lab.ask("d", "conflicts"), [{ address: TWIN, verdict: "deadlock" }]);
    t.equal(await counterOf(lab, "d", "mad.alarms"), 1);
  });

  t.test("mad: the winner gives way in the end to a rival that cannot hear it", async (t) => {
    const lab = await partitioned(t, MAD, ["a", "b"]);
    const [[a], [b]] = await Promise.all(["a", "b"].map((name) => lab.ask(name, "autoconf")));
    const [loser, winner] = a.identifier < b.identifier ? ["a", "b"] : ["b", "a"];
    await lab.restore(`${loser} -> ${winner}`);
    const { seconds } = await lab.expect("unique");
    t.ok(seconds > 15 && seconds < 26, `${seconds} s`);
    t.same(addressesOf(lab, loser), [TWIN]);
  });

  t.test("mad: a declaration from afar in a neighbour's name is relayed by one who is no MPR (Rule 1)", async (t) => {
    const own = { a: { request: "10.0.0.1" }, b: { request: "10.0.0.2" } };
    const lab = await autoconfLab(t, { ...MAD, gradualEntry: false }, ["a -- b"], { own });
    await expectThat(t, lab, "converged", { within: "30s", for: "5s" });
    const packets = recordPackets(lab, ["b"]);
    const stranger = { sequenceNumber: 1, hopLimit: 9, nodeId: "00".repeat(8), validity: 1000, addresses: new Map() };
    for (const originator of ["10.0.0.1", "10.0.0.99"])
      injectMessage(lab, "a", "10.0.0.1", { ...madMessage({ ...stranger, originator }, 1000), hopCount: 4 });
    await lab.wait("1s");
    const relayed = messagesIn(packets, "MAD").filter(({ hopLimit }) => hopLimit === 8);
    t.match(relayed, { length: 1, 0: { originator: "10.0.0.1", hopCount: 1 } });
  });

  t.test("mad: a neighbour's HELLO with our address brings a declaration before the next is due", async (t) => {
    for (const passive of [true, false]) {
      const lab = await partitioned(t, { ...MAD, interval: "60s", gradualEntry: false, passive }, ["a", "b"]);
      await lab.restore("a -- b");
      t.equal((await lab.expect("unique", { within: "20s" })).passed, passive);
    }
  });
}
