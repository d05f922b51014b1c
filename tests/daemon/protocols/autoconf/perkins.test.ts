import { contains } from "#daemon/wire/address.js";
import { addressesOf, autoconfLab, recordFrames } from "../../../support/autoconf.js";
import { counterOf, expectThat } from "../../../support/simulation.js";

const FAMILIES = {
  ipv4: {
    prefix: "10.7.0.0/24",
    owned: "10.7.0.3",
    temporary: "169.254.0.0/21",
    areq: [253, 1],
    arep: [253, 2],
    copies: 1,
  },
  ipv6: {
    prefix: "fd07::/64",
    owned: "fd07::3",
    temporary: "fec0:0:0:ffff::/96",
    areq: [135, 0, 0x80],
    arep: [136, 0, 0x10],
    copies: 3,
  },
};

const ofKind =
  ([type, code, flags]) =>
  ({ payload }) =>
    payload[0] === type && payload[1] === code && (flags ?? payload[4]) === payload[4];

async function joining(t, { prefix, owned }, request, lose) {
  const own = { c: { request: owned }, n: { request } };
  const lab = await autoconfLab(t, { method: "perkins", prefix }, ["n -- a -- b -- c"], { own, manual: ["n"] });
  await expectThat(t, lab, "unique");
  const frames = recordFrames(lab, lose);
  await lab.act({ start: "n" });
  const { seconds } = await lab.expect("unique");
  return { lab, frames, seconds };
}

export function perkinsSuite(t) {
  for (const [family, facts] of Object.entries(FAMILIES)) {
    t.test(`perkins: in ${family}, four unanswered floods give an address, and leave nothing behind`, async (t) => {
      const { lab, frames, seconds } = await joining(t, facts, []);
      t.ok(seconds >= 2.4 && seconds < 2.5, `${seconds} s`);
      t.equal(frames.filter(ofKind(facts.areq)).length, 16);
      t.same(
        frames.slice(0, 4).map(({ from, hopLimit }) => `${from} ${hopLimit}`),
        ["n 32", "a 31", "b 30", "c 29"],
      );
      const sources = new Set(frames.map(({ source }) => source));
      t.ok(
        sources.size === 4 && [...sources].every((source) => contains(facts.temporary, source)),
        "each has its own source",
      );
      t.ok((await lab.ask("b", "requests")).length > 0, "the last reverse route still stands");
      await lab.wait("15s");
      t.same(await lab.ask("b", "requests"), []);
      t.equal(addressesOf(lab, "n").length, 1);
    });

    t.test(
      `perkins: in ${family}, the owner's reply goes back hop by hop, and the newcomer takes another`,
      async (t) => {
        const { lab, frames } = await joining(t, facts, facts.owned);
        const replies = frames.filter(ofKind(facts.arep));
        t.same(
          replies.map(({ from }) => from),
          ["c", "b", "a"].flatMap((name) => new Array(facts.copies).fill(name)),
        );
        t.ok(
          replies.every(({ mac, source }) => mac !== undefined && source === facts.owned),
          "unicast, from the address",
        );
        t.same(addressesOf(lab, "c"), [facts.owned]);
      },
    );
  }

  t.test("perkins: a retry finds the conflict when the first reply is lost", async (t) => {
    const { ipv4 } = FAMILIES;
    let lost = 0;
    const { lab } = await joining(t, ipv4, ipv4.owned, (frame) => ofKind(ipv4.arep)(frame) && lost++ === 0);
    t.equal(await counterOf(lab, "c", "perkins.arep.sent"), 2);
    t.not(addressesOf(lab, "n")[0], ipv4.owned);
  });

  t.test("perkins: a reply that comes after the address was taken still counts", async (t) => {
    const own = { c: { request: "10.7.0.3" }, n: { request: "10.7.0.3" } };
    const lab = await autoconfLab(t, { method: "perkins", prefix: "10.7.0.0/24" }, [{ link: "n -- c", delay: "2s" }], {
      own,
      manual: ["n"],
    });
    await expectThat(t, lab, "unique", { within: "5s", for: "2s" });
    await lab.act({ start: "n" });
    await expectThat(t, lab, { addressed: "10.7.0.3", count: 2 }, { within: "3s" });
    await expectThat(t, lab, "unique", { within: "5s" });
  });

  t.test("perkins: the draft's pools are a preset, without their temporary addresses", async (t) => {
    const settings = { method: "perkins", prefix: "draft", request: "169.254.0.9" };
    const lab = await autoconfLab(t, settings, [], { families: ["ipv4", "ipv6"], nodes: { a: {} } });
    await lab.wait("3s");
    const [ipv4, ipv6] = (await lab.ask("a", "autoconf")).map(({ addresses }) => addresses[0]);
    t.ok(contains("169.254.0.0/16", ipv4) && !contains("169.254.0.0/21", ipv4), ipv4);
    t.ok(contains("fec0:0:0:ffff::/64", ipv6), ipv6);
  });

  t.test("perkins: of two that ask for one address together, neither takes it", async (t) => {
    const own = { a: { request: "10.7.0.5" }, c: { request: "10.7.0.5" } };
    const lab = await autoconfLab(t, { method: "perkins", prefix: "10.7.0.0/24" }, ["a -- b -- c"], { own });
    await expectThat(t, lab, "unique", { within: "5s" });
    await expectThat(t, lab, { addressed: "10.7.0.5", count: 0 }, { within: "0s" });
  });

  t.test("perkins: a request goes no further than its hop limit", async (t) => {
    const settings = { method: "perkins", prefix: "10.7.0.0/24", hopLimit: 2 };
    const lab = await autoconfLab(t, settings, ["n -- a -- b -- c"], { manual: ["n"] });
    await expectThat(t, lab, "unique");
    const frames = recordFrames(lab);
    await lab.act({ start: "n" });
    await expectThat(t, lab, "unique");
    t.same(new Set(frames.map(({ from }) => from)), new Set(["n", "a"]));
  });

  t.test("perkins: a static address in the pool is defended", async (t) => {
    const more = { own: { n: { request: "10.7.0.5" } }, nodes: { a: { addresses: ["10.7.0.5"] } } };
    const lab = await autoconfLab(t, { method: "perkins", prefix: "10.7.0.0/24" }, ["n -- a"], more);
    await expectThat(t, lab, "unique", { within: "5s" });
    t.equal(await counterOf(lab, "a", "perkins.arep.sent"), 1);
  });
}
