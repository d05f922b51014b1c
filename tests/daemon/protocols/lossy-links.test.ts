// Whole networks on default settings, in the simulator.
import t from "tap";
import { MAXIMUM_METRIC } from "#daemon/wire/link-metric.js";
import { decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { startLab } from "#orchestrator/api/index.js";
import { passesOnSeeds, writtenCase } from "../../support/daemon-cases.js";
import { keyFile } from "../../support/keys.js";
import { MESHES, missedIn } from "../../support/meshes.js";
import { TC } from "../../support/messages.js";
import { counterOf, expectThat, recordPackets, simulate } from "../../support/simulation.js";
import { median } from "../../support/statistics.js";

for (const name of ["lossy-chain", "spare-gateway", "marginal-neighbour", "split-tc", "gateway-flap"])
  t.test(name, (t) => passesOnSeeds(t, name, writtenCase(name), name === "split-tc" ? [1, 2] : [1, 2, 3, 4, 5]));

const TRIANGLE = { links: ["a -- b -- c", "a -- c"] };
const linkTo = async (lab, from, to) =>
  (await lab.ask(from, "links")).find(({ addresses }) => addresses.includes(lab.addressOf(to)));

t.test("a link that falls silent is left before it is lost", async (t) => {
  const lab = await simulate(t, TRIANGLE);
  await lab.wait("2min");
  await lab.cut("a -- c");
  while ((await linkTo(lab, "a", "c")).inMetric < MAXIMUM_METRIC) await lab.wait("100ms");
  t.equal((await linkTo(lab, "a", "c")).status, "symmetric");
  await expectThat(t, lab, { path: ["a", "b", "c"] }, { within: "3s" });
});

t.test("a new link is not used until it has proved itself, unless it is the only way", async (t) => {
  const lab = await simulate(t, { nodes: { d: {} }, links: ["a -- b -- c"] });
  await lab.wait("1min");
  for (const link of ["a -- c", "c -- d"]) await lab.act({ connect: link });
  await expectThat(t, lab, { path: ["a", "b", "c"] }, { for: "4s" });
  await expectThat(t, lab, { reachable: ["c", "d"] }, { within: "1s" });
  await expectThat(t, lab, { path: ["a", "c"] }, { within: "8s" });
});

t.test("a link that loses four frames in five is kept while it is the only way", async (t) => {
  for (const seed of [1, 2, 3]) {
    const lab = await simulate(t, { seed, links: ["a -- b", { link: "b -- c", loss: "80%" }, "c -- d"] });
    await lab.wait("3min");
    await expectThat(t, lab, { availability: "97%" }, { for: "10min" });
  }
});

t.test(
  "a dead neighbour on a lossy link is asked for HELLOs, and given up well before its last one's 16 s",
  async (t) => {
    const seconds = [];
    for (let seed = 1; seed <= 45; seed++) {
      const lab = await simulate(t, { seed, links: [{ link: "a -- b", loss: "25%" }] });
      await lab.wait("5min");
      await lab.act({ kill: "b" });
      const killedAt = lab.labState.now();
      while ((await linkTo(lab, "a", "b")).status === "symmetric") await lab.wait("200ms");
      seconds.push((lab.labState.now() - killedAt) / 1000);
    }
    t.ok(median(seconds) < 11, seconds.join(" "));
  },
);

t.test("a new neighbour that dies is not kept for as long as its poorest link needs", async (t) => {
  const lab = await simulate(t, { nodes: { a: {} }, links: [{ link: "b -- c", loss: "80%" }] });
  await lab.wait("5min");
  await lab.act({ connect: "a -- b" });
  await expectThat(t, lab, { reachable: ["a", "b"] }, { within: "6s" });
  await lab.act({ kill: "b" });
  t.ok((await linkTo(lab, "a", "b")).symmetricFor > 50);
  await lab.wait("21s");
  t.not((await linkTo(lab, "a", "b")).status, "symmetric");
});

t.test("HELLOs are fast only for a while after a good link has died", async (t) => {
  const lab = await simulate(t, TRIANGLE);
  const hellosIn20s = async () => {
    const before = await counterOf(lab, "a", "hello.sent");
    await lab.wait("20s");
    return (await counterOf(lab, "a", "hello.sent")) - before;
  };
  await lab.wait("1min");
  t.ok((await hellosIn20s()) <= 13);
  await lab.cut("a -- c");
  await lab.wait("10s");
  t.ok((await hellosIn20s()) >= 20);
  await lab.wait("40s");
  t.ok((await hellosIn20s()) <= 13);
});

t.test("a TC goes out again only for a neighbour that depends on a lossy link", async (t) => {
  const copiesOfEach = async (...links) => {
    const lab = await simulate(t, { nodes: { a: { networks: ["192.0.2.0/24"] } }, links });
    await lab.wait("5min");
    const packets = recordPackets(lab, ["a"]);
    await lab.wait("5min");
    const numbers = packets
      .flatMap(({ payload }) => decodePacket(payload).messages)
      .filter(({ header }) => header.type === TC && header.hopCount === 0)
      .map(({ header }) => header.sequenceNumber);
    return numbers.length / new Set(numbers).size;
  };
  const poor = { link: "a -> c", loss: "60%" };
  t.equal(await copiesOfEach("a -- c"), 1);
  t.ok((await copiesOfEach(poor, "c -> a")) >= 3);
  t.equal(await copiesOfEach(poor, "c -> a", "a -- b -- c"), 1);
});

t.test("a relayed TC waits for a HELLO's packet, unless it is news, is asked for, or could grow too old", async (t) => {
  const isRelayed = ({ type, hopCount }) => type === TC && hopCount > 0;
  const relayedAlone = async (config, step) => {
    const lab = await simulate(t, { families: ["ipv4"], defaults: { config }, generate: { chain: 5 } });
    await lab.wait("5min");
    const packets = recordPackets(lab, ["n3"]);
    if (step) await lab.act(step);
    await lab.wait(step ? "8s" : "10min");
    const relayed = packets
      .map(({ payload }) => decodePacket(payload).messages.map(({ header }) => header))
      .filter((headers) => headers.some(isRelayed));
    return relayed.filter((headers) => headers.every(isRelayed)).length / relayed.length;
  };
  t.equal(await relayedAlone({}), 0);
  t.ok((await relayedAlone({}, { reload: "n1", networks: ["192.0.2.0/24"] })) > 0.1);
  t.ok((await relayedAlone({}, { restart: "n5" })) > 0.5);
  t.ok((await relayedAlone({ olsrv2: { tcMaxInterval: "5s" } })) > 0.5);
  t.ok((await relayedAlone({ security: { keys: [{ file: keyFile(t, "k".repeat(32)) }] } })) > 0.5);
});

t.test("TCs that only withdraw come every four minutes, until no earlier one is valid", async (t) => {
  const lab = await simulate(t, { families: ["ipv4"], links: ["a -- b"] });
  const sentIn = async (time) => {
    const before = await counterOf(lab, "a", "tc.sent");
    await lab.wait(time);
    return (await counterOf(lab, "a", "tc.sent")) - before;
  };
  await lab.wait("3min");
  t.equal(await sentIn("12min"), 3);
  await lab.wait("2min");
  t.equal(await sentIn("20min"), 0);
});

t.test("one router's news does not end the back-off of the others", async (t) => {
  const lab = await simulate(t, { generate: { chain: 5 } });
  await lab.wait("5min");
  const before = await counterOf(lab, "n4", "tc.sent");
  await lab.act({ reload: "n1", networks: ["192.0.2.0/24"] });
  await lab.wait("50s");
  t.ok((await counterOf(lab, "n4", "tc.sent")) - before <= 1);
  t.same(lab.faults(), []);
});

t.test("what was withdrawn during a partition goes at the merge", async (t) => {
  for (const seed of [1, 2, 3]) {
    const nodes = { n1: { networks: ["192.0.2.0/24"] } };
    const lab = await simulate(t, { seed, nodes, generate: { chain: 6 }, defaults: { link: { loss: "20%" } } });
    await lab.wait("5min");
    await lab.cut("n3 -- n4");
    await lab.act({ reload: "n1", networks: [] });
    await lab.wait("10min");
    await lab.restore("n3 -- n4");
    await expectThat(t, lab, "converged", { within: "30s", for: "1min" });
  }
});

t.test("a router that takes over a dead one's address withdraws what that one announced", async (t) => {
  const nodes = { g: { networks: ["192.0.2.0/24"], addresses: ["10.9.0.1/32"] }, h: { addresses: ["10.9.0.2/32"] } };
  const lab = await simulate(t, { nodes, links: ["g -- a -- b", "h -- a"] });
  await lab.wait("20min");
  await lab.act({ kill: "g" });
  await lab.act({ down: "g" });
  await lab.wait("1min");
  await lab.act({ address: { node: "h", add: ["10.9.0.1/32"], remove: ["10.9.0.2/32"] } });
  await lab.wait("15s");
  t.same(
    lab.routes("b").filter(({ destination }) => destination === "192.0.2.0/24"),
    [],
  );
});

t.test("routers that move miss under a tenth of what the best routes would deliver", async (t) => {
  const mesh = { ...MESHES.moving(), window: 45 };
  const lab = await startLab({ ...mesh.scenario, families: ["ipv4"], seed: 7 }, { runtime: "sim" });
  t.teardown(() => lab.close());
  const missed = await missedIn(lab, mesh);
  t.ok(missed < 9, `${missed}%`);
});

t.test("what a twin announced goes when the twin takes another address", async (t) => {
  const lab = await simulate(t, { nodes: { e: { networks: ["192.0.2.0/24"] } }, links: ["a -- b -- c -- d -- e"] });
  const [ofA, ofE] = ["a", "e"].map((name) => `${lab.addressOf(name)}/32`);
  await lab.wait("20min");
  await lab.act({ address: { node: "e", add: [ofA], remove: [ofE] } });
  await lab.wait("2min");
  await lab.act({ address: { node: "e", add: [ofE], remove: [ofA] } });
  await lab.wait("15s");
  const gatewayAt = (name) =>
    lab.routes(name).find(({ destination }) => destination === "192.0.2.0/24")?.nextHops[0].gateway;
  t.same(
    ["b", "c"].map(gatewayAt),
    ["c", "d"].map((name) => lab.addressOf(name)),
  );
});

t.test("NetJSON leaves out a dead router, though its TCs are still valid", async (t) => {
  const lab = await simulate(t, { generate: { chain: 4 } });
  await lab.wait("1min");
  await lab.act({ kill: "n3" });
  await lab.wait("20s");
  t.same((await lab.ask("n1", "netjson")).nodes.map(({ id }) => id).sort(), ["10.0.0.1", "10.0.0.2"]);
});

t.test("a leaf that reboots after its own TCs have long ceased learns the network at once", async (t) => {
  for (const seed of [1, 2, 3]) {
    const lab = await simulate(t, { seed, nodes: { b: { networks: ["192.0.2.0/24"] } }, links: ["a -- b"] });
    await lab.wait("40min");
    for (const step of [{ stop: "a" }, { wait: "20s" }, { start: "a" }]) await lab.act(step);
    await expectThat(t, lab, "converged", { within: "8s" });
  }
});

t.test("a link that turns poor in one direction is kept in the other", async (t) => {
  for (const seed of [1, 2, 3, 4, 5]) {
    const lab = await simulate(t, { seed, ...TRIANGLE, defaults: { config: { nhdp: { helloHoldTime: "60s" } } } });
    await lab.wait("2min");
    await lab.set("a -> c", { loss: "60%" });
    await expectThat(t, lab, { path: ["c", "a"] }, { within: "0s", for: "2min" });
    await expectThat(t, lab, { path: ["a", "b", "c"] });
  }
});

t.test("a clean link that turns poor is left for good", async (t) => {
  for (const seed of [1, 2, 3, 4, 5]) {
    const lab = await simulate(t, { seed, ...TRIANGLE });
    await lab.wait("5min");
    await lab.set("a -- c", { loss: "75%" });
    await lab.wait("1min");
    await expectThat(t, lab, { availability: "97%" }, { for: "3min" });
  }
});
