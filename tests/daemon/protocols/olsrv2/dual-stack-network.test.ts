import t from "tap";
import { counterOf, expectThat, recordPackets, simulate } from "../../../support/simulation.js";

const families = ["ipv4", "ipv6"];
const LASTING = { within: "60s", for: "40s" };

t.test("the optimisation saves packets, and the routes are as good", async (t) => {
  const packetsWith = async (dualStack) => {
    const lab = await simulate(t, {
      families,
      generate: { grid: "3x3" },
      defaults: { config: { olsrv2: { dualStack } } },
    });
    await expectThat(t, lab, "optimal");
    const packets = recordPackets(lab, [...lab.plan.nodes.keys()]);
    await expectThat(t, lab, "optimal", LASTING);
    return packets.length;
  };
  t.ok((await packetsWith(true)) < (await packetsWith(false)));
});

t.test("TCs reach single-stack and unoptimised routers, and cross links that carry one family", async (t) => {
  const lab = await simulate(t, {
    families,
    nodes: {
      a: { networks: ["2001:db8::/48"] },
      f: { networks: ["192.0.2.0/24"] },
      four: { families: ["ipv4"] },
      six: { families: ["ipv6"] },
      plain: { config: { olsrv2: { dualStack: false } } },
    },
    links: ["four -- a -- b -- c -- plain -- d -- e -- f -- six"],
  });
  await expectThat(t, lab, "converged", LASTING);
  const crossing = await Promise.all(
    ["a", "f", "plain"].map(async (node) => (await counterOf(lab, node, "flooding.crossed")) > 0),
  );
  t.same(crossing, [true, true, false]);
  for (const [link, only, other] of [
    ["a -- b", "ipv4", "ipv6"],
    ["b -> a", "ipv4", "ipv6"],
    ["e -- f", "ipv6", "ipv4"],
  ]) {
    await lab.act({ cut: link, only });
    const path = ["a", "b", "c", "plain", "d", "e", "f"];
    const { passed, message } = await lab.step({ expect: { path, family: other }, within: "0s", for: "40s" });
    t.ok(passed, `${other} never falters when ${link} loses ${only}`, { message });
    await lab.restore(link);
    await expectThat(t, lab, "converged");
  }
});
