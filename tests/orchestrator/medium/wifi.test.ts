// The Wi-Fi model, through the simulator. Figures of ns-3's are from `npm run bench -- wifi`.
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { modeAt, PHYS } from "#orchestrator/medium/wifi/phy.js";
import { Propagation } from "#orchestrator/medium/wifi/propagation.js";
import { radioLinks } from "#orchestrator/scenario/mobility.js";
import { labFor } from "../../support/labs.js";
import { mean } from "../../support/statistics.js";
import { BIANCHI, carried, cell, chain, line, LINES, PAYLOAD } from "../../support/wifi.js";

const SIM = { runtime: "sim" };

const near = (t, found, wanted, share, name = "") =>
  t.ok(Math.abs(found / wanted - 1) <= share, `${name} ${found} is within ${100 * share}% of ${wanted}`);

const withWifi = (scenario, more) => ({ ...scenario, wifi: { ...scenario.wifi, ...more } });
const radioOf = ({ metrics }, node) => metrics.nodes[node].radios.eth0;

/** Two nodes, and a flow from the first that the air can carry. */
const pair = (metres, more) => line({ ...chain(1, metres), load: 0.5, seconds: 20, ...more });

t.test("a frame takes the time that the standard gives it", async (t) => {
  const microseconds = (standard, octets, megabits) =>
    Math.round(1000 * PHYS[standard].airtime(octets, modeAt(PHYS[standard], 1e6 * megabits)));
  t.same([microseconds("802.11a", 1536, 6), microseconds("802.11a", 1536, 54)], [2072, 248]);
  t.same(
    [microseconds("802.11a", 14, 6), microseconds("802.11a", 14, 24), microseconds("802.11g", 14, 24)],
    [44, 28, 34],
  );
  t.same([microseconds("802.11b", 14, 1), microseconds("802.11b", 1536, 11)], [304, 1310]);
});

t.test("a saturated cell carries what Bianchi's model says", async (t) => {
  for (const [megabits, byStations] of Object.entries(BIANCHI)) {
    for (const [stations, wanted] of Object.entries(byStations)) {
      const all = await carried(cell(Number(stations), Number(megabits), 60 / megabits), SIM);
      near(t, (all.megabits * 1500) / PAYLOAD, wanted, stations > 20 ? 0.1 : 0.05, `${stations} at ${megabits}:`);
    }
  }
});

t.test("chains, a hidden pair and an exposed pair carry what they do in ns-3", async (t) => {
  const NS3 = {
    "one hop": 5.27,
    "2 hops": 2.67,
    "3 hops": 1.75,
    "4 hops": 1.64,
    "5 hops": 1.65,
    "6 hops": 1.63,
    "7 hops": 1.61,
    "hidden pair": 1.28,
    "exposed pair": 5.71,
  };
  for (const [name, wanted] of Object.entries(NS3))
    near(t, (await carried(line({ ...LINES[name], seconds: 10 }), SIM)).megabits, wanted, 0.1, name);
});

t.test("distant radios, and those on other channels, send at the same time", async (t) => {
  const paths = [
    [0, 1],
    [2, 3],
  ];
  const alone = (await carried(line({ ...chain(1, 10), seconds: 2 }), SIM)).megabits;
  const together = line({ places: [0, 10, 20, 30], paths, seconds: 2 });
  t.ok((await carried(together, SIM)).megabits < 1.1 * alone);
  near(t, (await carried(line({ places: [0, 10, 500, 510], paths, seconds: 2 }), SIM)).megabits, 2 * alone, 0.02);
  together.channels = { wlan1: { wifi: together.wifi, nodes: ["n2", "n3"] } };
  together.nodes.n2.routes[0].via = "n3:wlan1";
  near(t, (await carried(together, SIM)).megabits, 2 * alone, 0.02);
});

t.test("a link's loss is met by retries for unicast, and by none for broadcast", async (t) => {
  const scenario = cell(1, 6, 20);
  scenario.timeline[0].flow.rate = "0.5Mbit";
  scenario.links.push({ link: "n1 -> n0", loss: "60%" });
  const { delivery, result } = await carried(scenario, SIM);
  near(t, delivery, 1 - 0.6 ** 7, 0.02);
  const { frames, retries, failures, collisions } = radioOf(result, "n1");
  near(t, (frames + retries) / frames, (1 - 0.6 ** 7) / 0.4, 0.1);
  t.same([failures, collisions], [frames - result.flows[0].measured.delivered, 0]);
  scenario.timeline[0].flow.to = "239.1.1.1";
  const broadcast = await carried(scenario, SIM);
  near(t, broadcast.delivery, 0.4, 0.15);
  t.equal(radioOf(broadcast.result, "n1").retries, 0);
});

t.test("a frame whose acknowledgement is lost is sent again, and handed on once", async (t) => {
  const scenario = cell(1, 6, 5);
  scenario.timeline[0].flow.rate = "0.5Mbit";
  scenario.links.push({ link: "n0 -> n1", loss: "50%" });
  const { result } = await carried(scenario, SIM);
  t.has(result.flows[0].measured, { deliveryRatio: 1, duplicates: 0 });
  t.ok(radioOf(result, "n1").retries > 100);
});

t.test("a radio's figures add up", async (t) => {
  const { result } = await carried(line({ ...LINES["hidden pair"], seconds: 5 }), SIM);
  const [sender, middle] = [radioOf(result, "n0"), radioOf(result, "n1")];
  t.equal(sender.frames + sender.queueDrops, result.flows[0].measured.sent);
  near(t, sender.sendingSeconds, 0.002072 * (sender.frames + sender.retries), 0.001);
  t.ok(middle.collisions > sender.retries && middle.busySeconds > sender.busySeconds);
  t.equal(middle.frames, 0);
});

t.test("path loss follows its model", async (t) => {
  const gain = async (wifi, metres) => {
    const { settings } = (await loadPlan({ wifi, nodes: { a: { position: [0, 0] } } })).nodes.get("a").interfaces[0]
      .wifi;
    return Number(new Propagation(settings, 1, "").meanGain([0, 0], [metres, 0]).toFixed(1));
  };
  t.equal(await gain({ pathLoss: "friis", frequency: "2.4GHz" }, 1000), -100.1);
  t.equal(await gain({ exponent: 3.5, frequency: "5.15GHz" }, 100), -116.7);
  const twoRay = { pathLoss: "two-ray", frequency: "914MHz" };
  t.same([await gain(twoRay, 50), await gain(twoRay, 250)], [await gain({ ...twoRay, pathLoss: "friis" }, 50), -88.9]);
});

t.test("shadowing has its deviation, is the same both ways, and follows the seed", async (t) => {
  const { settings } = (await loadPlan({ wifi: { shadowing: "6dB" }, nodes: { a: { position: [0, 0] } } })).nodes.get(
    "a",
  ).interfaces[0].wifi;
  const [shadowed, plain] = [new Propagation(settings, 1, ""), new Propagation({ ...settings, shadowing: 0 }, 1, "")];
  const ends = Array.from({ length: 4000 }, (_, n) => [
    [97 * n, (n * n) % 991],
    [97 * n + 80, (n * 13) % 577],
  ]);
  const shadows = ends.map((both) => shadowed.meanGain(...both) - plain.meanGain(...both));
  t.ok(Math.abs(mean(shadows)) < 0.5);
  near(t, Math.sqrt(mean(shadows.map((value) => value ** 2))), 6, 0.1);
  near(t, shadowed.meanGain(...ends[5]), shadowed.meanGain(...ends[5].toReversed()), 1e-9);
  t.not(new Propagation(settings, 2, "").meanGain(...ends[5]), shadowed.meanGain(...ends[5]));
});

t.test("under fading, frames arrive as often as the oracle is told", async (t) => {
  for (const [metres, fading] of [
    [35, "rayleigh"],
    [55, "rayleigh"],
    [50, 4],
  ]) {
    const scenario = withWifi(pair(metres, { load: 1 }), { fading, retries: 0 });
    const [{ loss }] = radioLinks((await loadPlan(scenario)).mobility, 0);
    t.ok(loss > 0.2 && loss < 0.8);
    near(t, (await carried(scenario, SIM)).delivery, 1 - loss, 0.12);
  }
});

t.test("a long frame is lost where a short one arrives", async (t) => {
  const delivery = async (size) =>
    (await carried(withWifi(pair(35, { megabits: 54, size }), { retries: 0 }), SIM)).delivery;
  t.ok((await delivery(1472)) < 0.3 && (await delivery(64)) > 0.7);
});

t.test("the adaptive rate falls with distance, and a DLEP modem reports it", async (t) => {
  const lab = await labFor(t, "sim", {
    families: ["ipv4"],
    wifi: { sensitivity: "-90dBm" },
    defaults: { config: { dlep: true } },
    nodes: {
      a: { position: [0, 0] },
      b: {
        position: [10, 0],
        waypoints: [
          { at: "10s", to: [10, 0] },
          { at: "11s", to: [62, 0] },
        ],
      },
    },
  });
  await lab.wait("9s");
  t.match(await lab.ask("a", "destinations"), [{ transmitRate: 54e6, receiveQuality: 100 }]);
  await lab.wait("9s");
  t.match(await lab.ask("a", "destinations"), [{ transmitRate: 18e6 }]);
  await lab.set("b -> a", { loss: "30%" });
  await lab.wait("1s");
  t.match(await lab.ask("a", "destinations"), [{ receiveQuality: 70 }]);
});

t.test("cuts, blocks and unequal powers hold on the air", async (t) => {
  const nodes = { a: { position: [0, 0] }, b: { position: [40, 0] }, c: { position: [0, 40], power: "0dBm" } };
  const lab = await labFor(t, "sim", { wifi: {}, nodes });
  const answers = async (node, family) => (await lab.expect({ ping: ["a", node], family }, { within: "15s" })).passed;
  t.same([await answers("b"), await answers("c")], [true, false]);
  await lab.act({ cut: "a -> b", only: "ipv6" });
  t.same([await answers("b", "ipv4"), await answers("b", "ipv6")], [true, false]);
  await lab.cut("a -- b");
  t.notOk(await answers("b", "ipv4"));
});

t.test("routing keeps its links while data overflows the queues", async (t) => {
  const flow = (name, from, to) => ({ flow: { name, type: "udp", from, to, size: PAYLOAD, rate: "5Mbit" } });
  const steps = [
    { expect: "converged" },
    flow("x", "a", "c"),
    flow("y", "b", "c"),
    { expect: { availability: "95%" }, for: "30s" },
  ];
  const scenario = {
    families: ["ipv4"],
    wifi: { standard: "802.11b", rate: "2Mbit" },
    links: [{ segment: ["a", "b", "c"] }],
    steps,
  };
  const { result, megabits } = await carried(scenario, SIM);
  t.ok(radioOf(result, "a").queueDrops > 5000 && megabits > 1.4 && megabits < 1.8);
});

t.test("one seed gives one result, on any release of Node", async (t) => {
  const run = async (seed) => {
    const { metrics } = await runScenario(
      {
        seed,
        families: ["ipv4"],
        generate: { nodes: 8 },
        wifi: { shadowing: "4dB", fading: "rayleigh" },
        mobility: { area: [120, 120], gaussMarkov: { speed: [1, 5] } },
        steps: [{ wait: "40s" }],
      },
      SIM,
    );
    const radios = Object.values(metrics.nodes).map(({ radios }) => radios.eth0);
    return ["frames", "collisions", "busySeconds"].map((key) =>
      Number(radios.reduce((sum, radio) => sum + radio[key], 0).toFixed(6)),
    );
  };
  const first = await run(1);
  // From Node 20, and CI repeats it on the newest. A change to the model or to what manetd sends moves it.
  t.same(first, [1072, 13, 0.997366]);
  t.same(await run(1), first);
  t.notSame(await run(2), first);
});

t.test("settings that cannot be are refused", async (t) => {
  const refused = (scenario, message) => t.rejects(loadPlan({ links: ["a -- b"], ...scenario }), message);
  await refused({ wifi: { standard: "802.11b", rate: "6Mbit" } }, /rate: 802.11b has 1Mbit, 2Mbit, 5.5Mbit, 11Mbit/);
  await refused({ wifi: { standard: "802.11n" } }, /802.11a/);
  await refused({ wifi: { power: 16 } }, /such as 16dBm/);
  await refused({ wifi: { pathLoss: "friis", exponent: 3 } }, /exponent: this is for "pathLoss: log-distance"/);
  await refused({ channels: { eth0: {} } }, /default channel/);
  await refused({ channels: { wlan1: { wifi: {} } } }, /no node has an interface "wlan1"/);
  await refused({ channels: { wlan1: { nodes: ["c"] } } }, /nodes.0: no node "c"/);
  await refused({ nodes: { a: { position: [0, 0], range: 5, power: "3dBm" } } }, /"power" is for a Wi-Fi channel/);
  await refused({ wifi: {}, links: ["a:wlan0 -- b:wlan0"] }, /write "channels: \{ wlan0/);
  await refused({ wifi: { fading: "rayleigh" } }, /fading: this has no effect/);
  await refused({ wifi: { range: 100 } }, /goes under "mobility"/);
  await refused({ wifi: { rate: "fast" } }, /Mbit/);
  await refused({ wifi: {}, mobility: { area: [9, 9], clear: "50%" } }, /"clear" is a share/);
  const ranged = { channels: { wlan1: { range: 100, nodes: ["b"] } }, nodes: { b: { position: [0, 0] } } };
  await refused({ wifi: {}, ...ranged, links: ["a -- b:wlan1"] }, /puts b:wlan1 on the Wi-Fi channel eth0/);
  const two = { wifi: {}, channels: { wlan1: { wifi: {}, nodes: ["a", "b"] } } };
  await refused({ ...two, links: ["a:wlan1 -- b"] }, /cannot join two channels/);
  await refused({ ...two, steps: [{ connect: "a:wlan1 -- b:eth0" }] }, /a:wlan1 is on the Wi-Fi channel wlan1/);
});

t.test("a cable beside the radios has no airtime", async (t) => {
  const { nodes } = await loadPlan({ wifi: null, links: ["a -- b:wlan0", "a:wire -- b:wire"] });
  t.same(
    [...nodes.values()].flatMap(({ interfaces }) => interfaces.map(({ wifi }) => wifi?.channel)),
    ["eth0", undefined, "eth0", undefined],
  );
});
