// The settings that the link model's own tests cannot show: that the simulator's medium applies them to packets.
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { between, flow, staticChain } from "../../../support/traffic.js";

/** Of one flow from b over the link b -> c. */
async function figuresOf(scenario, settings = {}) {
  const steps = [flow("x", "udp", { from: "b", interval: "5ms", for: "10s", ...settings })];
  return (await runScenario({ ...scenario, steps }, { runtime: "sim" })).flows[0].measured;
}

t.test("jitter spreads the latencies, and a corrupted frame is lost", async (t) => {
  const figures = await figuresOf(staticChain({ delay: "50ms", jitter: "20ms", corrupt: "20%" }));
  between(t, figures.minLatencySeconds, 0.03, 0.031, "the least latency");
  between(t, figures.maxLatencySeconds, 0.069, 0.071, "the worst latency");
  between(t, figures.deliveryRatio, 0.76, 0.84, "delivery");
});

t.test("bursty loss makes longer outages than independent loss of the same mean", async (t) => {
  const [even, bursty] = await Promise.all(
    ["20%", { mean: "20%", burst: 20 }].map((loss) => figuresOf(staticChain({ loss }))),
  );
  between(t, even.longestOutageSeconds, 0.005, 0.05, "the longest independent outage");
  between(t, bursty.longestOutageSeconds, 0.15, 1.5, "the longest burst");
});

t.test("a link blocks one kind of traffic and no other", async (t) => {
  const kinds = {
    "ipv4 unicast": { family: "ipv4" },
    "ipv6 unicast": { family: "ipv6" },
    "ipv4 multicast": { to: "239.1.1.1", receivers: ["c"] },
    "ipv6 multicast": { to: "ff05::1", receivers: ["c"] },
  };
  const stopped = async (block) => {
    const found = [];
    for (const [kind, settings] of Object.entries(kinds))
      if ((await figuresOf(staticChain({ block }), { ...settings, for: "1s" })).delivered === 0) found.push(kind);
    return found;
  };
  t.same(await stopped([]), []);
  t.same(await stopped("ipv4"), ["ipv4 unicast", "ipv4 multicast"]);
  t.same(await stopped("ipv6"), ["ipv6 unicast", "ipv6 multicast"]);
  t.same(await stopped("unicast"), ["ipv4 unicast", "ipv6 unicast"]);
  t.same(await stopped("multicast"), Object.keys(kinds), "ARP and neighbour discovery ask by multicast");
});

t.test("a frame larger than the receiver's MTU does not arrive", async (t) => {
  const scenario = staticChain();
  scenario.nodes.c.mtu = 1300;
  const delivery = async (packet) => (await figuresOf(scenario, { size: packet - 28, for: "1s" })).deliveryRatio;
  t.same([await delivery(1300), await delivery(1301)], [1, 0]);
});
