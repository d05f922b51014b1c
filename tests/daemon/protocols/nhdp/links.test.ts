import t from "tap";
import { expectThat, simulate } from "../../../support/simulation.js";

const BOTH = ["ipv4", "ipv6"];

t.test("a one-way link is never a next hop", async (t) => {
  const lab = await simulate(t, { families: BOTH, links: ["a -- b", "b -- c", "c -- d", "a -> d"] });
  const neighborsUsed = new Set();
  for (let step = 0; step < 300; step++) {
    await lab.wait("100ms");
    for (const node of ["a", "d"]) {
      for (const { nextHops } of lab.routes(node)) {
        const owner = ["a", "b", "c", "d"].find((other) => lab.addressOf(other) === nextHops[0]?.gateway);
        if (owner) neighborsUsed.add(`${node} -> ${owner}`);
      }
    }
  }
  t.same([...neighborsUsed].sort(), ["a -> b", "d -> c"]);
  t.equal((await lab.ask("d", "links")).filter(({ status }) => status === "heard").length, 2);
  await expectThat(t, lab, { path: ["a", "b", "c", "d"] }, { for: "20s" });
  await expectThat(t, lab, { path: ["d", "c", "b", "a"] }, { for: "20s" });
});

t.test("a link that turns one-way is given up at both ends", async (t) => {
  const lab = await simulate(t, { links: ["a -- b", "b -- c", "a -- c"] });
  await expectThat(t, lab, { path: ["a", "c"] });
  await lab.cut("c -> a");
  await expectThat(t, lab, { path: ["a", "b", "c"] });
  await expectThat(t, lab, { path: ["c", "b", "a"] });
});

t.test("DAT steers around a link that is lossy in one direction, in that direction only", async (t) => {
  for (const seed of [1, 2, 3]) {
    // The link must outlast its losses, or NHDP would take it away in both directions.
    const defaults = { config: { nhdp: { helloInterval: "1s", helloHoldTime: "40s" } } };
    const lab = await simulate(t, {
      seed,
      defaults,
      links: ["a -- b", "b -- c", "a -- c", { link: "a -> c", loss: "70%" }],
    });
    await lab.wait("70s");
    await expectThat(t, lab, { path: ["a", "b", "c"] }, { for: "30s" });
    await expectThat(t, lab, { path: ["c", "a"] }, { for: "30s" });
    await lab.set("a -> c", { loss: "0%" });
    await expectThat(t, lab, { path: ["a", "c"] }, { within: "90s" });
  }
});

t.test("routes cross routers with several interfaces and addresses, and follow a renumbering", async (t) => {
  const lab = await simulate(t, {
    families: BOTH,
    nodes: { d: { addresses: ["10.9.0.1/32", "10.9.0.2/32", "fd09::1/128"] } },
    links: ["a -- b", "b:eth1 -- c:eth1", "b:eth2 -- c:eth2", "c -- d"],
  });
  await expectThat(t, lab, "converged");
  await lab.cut("b:eth1 -- c:eth1");
  await lab.act({ address: { node: "d", add: "10.9.0.3/32", remove: "10.9.0.1/32" } });
  await expectThat(t, lab, "converged", { within: "60s", for: "20s" });
  t.same(
    lab
      .routes("a")
      .map(({ destination }) => destination)
      .filter((address) => address.startsWith("10.9."))
      .sort(),
    ["10.9.0.2", "10.9.0.3"],
  );
});

t.test("NHDP alone finds 1-hop and 2-hop neighbours", async (t) => {
  const lab = await simulate(t, { generate: { chain: 4 }, defaults: { config: { olsrv2: false } } });
  await lab.wait("10s");
  const [neighbors, twoHops] = [await lab.ask("n1", "neighbors"), await lab.ask("n1", "two-hop")];
  t.same(
    neighbors.map(({ addresses, symmetric }) => [addresses, symmetric]),
    [[[lab.addressOf("n2")], true]],
  );
  t.same(
    twoHops.map(({ address }) => address),
    [lab.addressOf("n3")],
  );
});
