import { solicitationMessage } from "#daemon/protocols/autoconf/haa/messages.js";
import { icmpPacket } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { addressesOf, autoconfLab, recordFrames } from "../../../support/autoconf.js";
import { passes } from "../../../support/labs.js";
import { counterOf, expectThat } from "../../../support/simulation.js";

const PREFIX = "2001:db8::/64";
const [GS, GA] = [200, 201];

async function joining(t, links, { own, lose } = {}) {
  const lab = await autoconfLab(t, { method: "haa" }, links, { own: { m: { prefix: PREFIX }, ...own }, manual: ["n"] });
  await expectThat(t, lab, { addressed: PREFIX });
  const frames = recordFrames(lab, lose);
  await lab.act({ start: "n" });
  await expectThat(t, lab, { addressed: PREFIX });
  return { lab, sent: (type) => frames.filter((frame) => frame.type === type) };
}

export function haaSuite(t) {
  t.test(
    "haa: an address three hops down the tree costs three solicitations and three answers, all unicast",
    async (t) => {
      const { lab, sent } = await joining(t, ["m -- a -- b -- n"]);
      const told = (type) => sent(type).map(({ from, hopLimit, mac }) => mac && `${from} ${hopLimit}`);
      t.same(
        [told(GS), told(GA)],
        [
          ["n 32", "b 31", "a 30"],
          ["m 32", "a 31", "b 30"],
        ],
      );
      t.match(await lab.ask("n", "autoconf"), [{ state: "configured", hops: 3, border: addressesOf(lab, "m")[0] }]);
      t.equal((await lab.ask("m", "registry")).length, 3);
      await passes(t, lab, { expect: "converged", within: "30s", for: "6s" });
      t.ok(
        lab.routes("n").some(({ destination }) => destination === "::/0"),
        "the border router draws the default route",
      );
    },
  );

  t.test("haa: of three neighbours at different depths, the shallowest is asked", async (t) => {
    const { lab, sent } = await joining(t, ["m -- a -- b -- c", "c -- n -- b", "n -- a"]);
    t.same(
      sent(GS).map(({ from }) => from),
      ["n", "a"],
    );
    t.same((await lab.ask("n", "default-nodes")).map(({ hops, selected }) => [hops, selected]).sort(), [
      [1, true],
      [2, false],
      [3, false],
    ]);
  });

  t.test(
    "haa: the later of two with one link-local address is told so, and keeps its new one over a restart",
    async (t) => {
      const { lab, sent } = await joining(t, ["m -- a -- b -- n"], {
        own: { a: { request: "::5" }, n: { request: "::5" } },
      });
      t.same(
        sent(GA)
          .filter(({ from }) => from === "m")
          .map(({ payload }) => payload[10] >> 7),
        [1, 0],
        "the E bit",
      );
      const held = addressesOf(lab, "n");
      t.notMatch(held.join(), /::5\b/);
      await lab.act({ restart: "n" });
      await expectThat(t, lab, { addressed: PREFIX });
      t.same(addressesOf(lab, "n"), held);
    },
  );

  t.test("haa: a retry after a lost answer gets the same address, and no error", async (t) => {
    let lost = 0;
    const { sent } = await joining(t, ["m -- n"], { lose: ({ type }) => type === GA && lost++ === 0 });
    const [first, second] = sent(GA).map(({ payload }) => payload.toString("hex", 8));
    t.equal(second, first);
    t.match(second, /^fe030040/);
  });

  t.test("haa: an address is renewed, and lapses with its lifetime even if the daemon has died", async (t) => {
    const { lab } = await joining(t, ["n -- m -- a"], { own: { m: { prefix: PREFIX, lifetime: "10s" } } });
    await expectThat(t, lab, { addressed: PREFIX }, { for: "25s" });
    await lab.act({ kill: ["m", "n"] });
    await expectThat(t, lab, { addressed: PREFIX, nodes: ["a", "n"], count: 0 }, { within: "10s" });
    await expectThat(t, lab, { addressed: "fd00::/8", nodes: "a" }, { within: "0s" });
  });

  t.test("haa: the registry outlives a restart, and when it is full a node says so and backs off", async (t) => {
    const own = { m: { prefix: PREFIX, limits: { registry: 1 } } };
    const lab = await autoconfLab(t, { method: "haa" }, ["a -- m -- n"], { own, manual: ["n"] });
    await expectThat(t, lab, { addressed: PREFIX }, { within: "5s", for: "2s" });
    await lab.act({ kill: "m" });
    await lab.act({ start: ["m", "n"] });
    await lab.wait("20s");
    t.match(lab.log("n"), /error autoconf: the border router's registry is full/);
    t.ok([2, 3].includes(await counterOf(lab, "m", "haa.turnedAway")));
    await expectThat(t, lab, { addressed: PREFIX, nodes: "n", count: 0 }, { within: "0s" });
  });

  t.test("haa: a default node that passes nothing on is given up for another", async (t) => {
    const lose = ({ from, type }) => from === "a" && type === GS;
    const { lab } = await joining(t, ["m -- a -- n", "m -- b -- c -- n"], { lose });
    t.equal(await counterOf(lab, "n", "haa.defaultNodesRejected"), 1);
    t.match(await lab.ask("n", "autoconf"), [{ hops: 3 }]);
  });

  t.test("haa: with no border router, the periodic check parts two neighbours with one local address", async (t) => {
    const lab = await autoconfLab(t, { method: "haa", request: "::5" }, ["a -- b"]);
    await lab.cut("a -- b");
    await expectThat(t, lab, { addressed: "fd6d:616e:6574::5" }, { within: "1s", for: "2s" });
    await lab.restore("a -- b");
    await expectThat(t, lab, "converged", { within: "45s" });
  });

  t.test("haa: a global address that is given up with its identifier is not put back", async (t) => {
    const own = { m: { prefix: PREFIX }, w: { prefix: PREFIX }, a: { request: "::5" }, b: { request: "::5" } };
    const lab = await autoconfLab(t, { method: "haa" }, ["m -- a -- b -- w"], { own });
    await lab.cut("a -- b");
    await expectThat(t, lab, { addressed: "2001:db8::5", count: 2 }, { within: "10s" });
    await lab.restore("a -- b");
    await expectThat(t, lab, "unique", { within: "45s" });
    t.equal((lab.log("a") + lab.log("b")).match(/assigned 2001:db8::5\b/g).length, 2);
  });

  t.test("haa: an interface that takes no IPv6 address is no sign of a duplicate", async (t) => {
    const own = { m: { prefix: PREFIX } };
    const lab = await autoconfLab(t, { method: "haa", request: "::5" }, ["m:wlan -- n"], {
      own,
      manual: ["m", "n"],
      nodes: { m: { interfaces: { eth0: {}, wlan: {} } } },
    });
    const { kernel } = lab.labState.testbed.node("m");
    const assign = kernel.assignAddress.bind(kernel);
    kernel.assignAddress = (name, ...rest) => (name === "wlan" ? undefined : assign(name, ...rest));
    await lab.act({ start: "m" });
    await expectThat(t, lab, { addressed: "2001:db8::5", nodes: "m" }, { within: "2s", for: "10s" });
  });

  t.test("haa: a border router forwards between local addresses over an interface that a reload adds", async (t) => {
    const nodes = { m: { interfaces: { eth0: {}, wlan: { manet: false, addresses: "none" } } } };
    const own = { m: { prefix: PREFIX } };
    const lab = await autoconfLab(t, { method: "haa" }, ["a -- m", "m:wlan -- b"], { nodes, own });
    await lab.act({ manetctl: { node: "m", command: "set interfaces.wlan.manet true" } });
    await passes(t, lab, { expect: { ping: ["b", "a"], in: "fd00::/8" }, within: "30s" });
  });

  t.test("haa: a border router forwards nothing from outside to a MANET-local address", async (t) => {
    const nodes = {
      m: { interfaces: { wan: { manet: false, addresses: ["2001:db8:f::1/64"] } } },
      outside: { gateway: "m", addresses: ["2001:db8:f::2/64"] },
    };
    const lab = await autoconfLab(t, { method: "haa" }, ["outside -- m:wan", "m -- a"], {
      nodes,
      own: { m: { prefix: PREFIX, uplink: "wan" } },
    });
    await passes(t, lab, { expect: { ping: ["outside", "a"], in: PREFIX } });
    t.notOk((await lab.expect({ ping: ["outside", "a"], in: "fd00::/8" }, { within: "2s" })).passed);
  });

  t.test("haa: a node that hears no offer solicits four times, and then slowly", async (t) => {
    const lab = await autoconfLab(t, { method: "haa" }, [], { nodes: { a: {} }, manual: ["a"] });
    const frames = recordFrames(lab);
    await lab.act({ start: "a" });
    await lab.wait("25s");
    const times = frames.filter(({ type }) => type === 133).map(({ time }) => time);
    t.same(
      times.map((time) => Math.round((time - times[0]) / 1000)),
      [0, 1, 2, 3, 13, 23],
    );
  });

  t.test("haa: a default node that is no longer heard is given up within its lifetime", async (t) => {
    const own = { m: { prefix: PREFIX, defaultNodeLifetime: "4s" } };
    const { lab } = await joining(t, ["m -- n"], { own });
    await lab.cut("m -- n");
    await lab.wait("4s");
    t.match(await lab.ask("n", "autoconf"), [{ state: "local", defaultNode: null }]);
  });

  t.test("haa: a solicitation goes no further than its hop limit", async (t) => {
    const { lab } = await joining(t, ["m -- a -- n"]);
    const frames = recordFrames(lab);
    for (const hopLimit of [1, 2]) {
      const message = solicitationMessage({ identifier: hopLimit, address: `fe80::${hopLimit}` });
      const packet = icmpPacket({ source: "fe80::9", destination: "ff02::1", hopLimit }, message);
      lab.labState.testbed.node("n").stack.sendFrame("eth0", readIpPacket(packet));
    }
    await lab.wait("100ms");
    const relayed = frames.filter(({ from, type }) => from === "a" && type === GS);
    t.match(relayed, { length: 1, 0: { hopLimit: 1 } });
    t.equal(await counterOf(lab, "a", "haa.hopLimitReached"), 1);
  });

  t.test("haa: a solicitation that comes from the default node shows a loop, which is broken", async (t) => {
    const { lab } = await joining(t, ["m -- n"]);
    const message = solicitationMessage({ identifier: 1, address: "fe80::9" });
    const packet = icmpPacket({ source: "fe80::9", destination: "ff02::1", hopLimit: 9 }, message);
    lab.labState.testbed.node("m").stack.sendFrame("eth0", readIpPacket(packet));
    await lab.wait("10ms");
    t.equal(await counterOf(lab, "n", "haa.defaultNodesRejected"), 1);
  });
}
