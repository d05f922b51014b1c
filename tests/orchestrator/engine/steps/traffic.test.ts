import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { labFor, passes, QUICK, scratch } from "../../../support/labs.js";
import { capturePath, distinct, dscpsIn, framesIn, macOf } from "../../../support/lab-captures.js";
import { between, flow, MARKED_GROUP_FLOWS, staticChain } from "../../../support/traffic.js";

const simulate = (scenario, options) => runScenario(scenario, { runtime: "sim", ...options });

async function figuresOf(link, type, settings, steps = []) {
  const { flows } = await simulate(staticChain(link, { steps: [flow("x", type, settings), ...steps] }));
  return flows[0].measured;
}

t.test("UDP takes the delay of one way, and ping that of both", async (t) => {
  const lab = await labFor(t, "sim", staticChain({ delay: "10ms" }));
  await lab.set("c -> b", { delay: "30ms" });
  for (const family of ["ipv4", "ipv6"]) {
    for (const [type, latency] of Object.entries({ udp: ["10ms", "10.2ms"], ping: ["40ms", "40.3ms"] })) {
      await passes(t, lab, flow(type, type, { family, for: "1s" }));
      const { measured } = await passes(t, lab, { expect: { flow: type, delivery: "100%", latency, outage: 0 } });
      t.equal(measured.sent, 10);
    }
  }
});

t.test("loss is as the link says, retries lessen it, and a seed repeats it", async (t) => {
  const settings = { interval: "5ms", for: "10s" };
  const lossy = await figuresOf({ loss: "30%" }, "udp", settings);
  between(t, lossy.deliveryRatio, 0.66, 0.74, "delivery");
  t.same(await figuresOf({ loss: "30%" }, "udp", settings), lossy);
  const retried = await figuresOf({ loss: "30%", retries: 1 }, "udp", settings);
  between(t, retried.deliveryRatio, 0.88, 0.94, "delivery with one retry");
  const fragmented = await figuresOf({ loss: "30%" }, "udp", { ...settings, size: 2000 });
  between(t, fragmented.deliveryRatio, 0.45, 0.53, "delivery in two fragments");
});

t.test("throughput is the link's rate, less the headers", async (t) => {
  const { bitsPerSecond } = await figuresOf({ rate: "1Mbit" }, "udp", { rate: "2Mbit", size: 958, for: "5s" });
  between(t, bitsPerSecond, 955_000, 961_000, "throughput");
});

t.test("duplicates and reordering are counted, and are not loss", async (t) => {
  const link = { duplicate: "100%", delay: "50ms", reorder: "20%" };
  const figures = await figuresOf(link, "udp", { interval: "10ms", for: "2s" });
  t.has(figures, { sent: 200, delivered: 200, duplicates: 200, longestOutageSeconds: 0 });
  t.ok(figures.reordered > 0);
});

t.test("an outage lasts as long as its cause, or to the end", async (t) => {
  const causes = [
    [{ cut: "b -- c" }, { restore: "b -- c" }],
    [{ unplug: "c" }, { plug: "c" }],
    [{ cut: "a -> b" }, { expect: { flow: "x", outage: "4s" } }],
  ];
  for (const [begin, end] of causes) {
    const steps = [{ wait: "1050ms" }, begin, { wait: "3s" }, end, { wait: "1s" }];
    t.equal((await figuresOf({}, "udp", {}, steps)).longestOutageSeconds, 3, JSON.stringify(begin));
  }
});

t.test("with no route every packet is lost, and the run fails with the figures", async (t) => {
  const steps = [flow("x", "udp", { for: "1s" }), { expect: { flow: "x", delivery: "1%", latency: "1s" } }];
  const result = await simulate({ defaults: { router: "none" }, links: ["a -- b -- c"], steps });
  t.match(result.failure, /delivery was 0%, and should be at least 1%\nmean latency is unknown/);
  t.has(result.steps[1], { passed: false, measured: { sent: 10, sendErrors: 10, longestOutageSeconds: 1 } });
});

t.test("a packet goes 64 hops and no further", async (t) => {
  const names = Array.from({ length: 66 }, (_, index) => `n${index + 1}`);
  const routes = (index) => (index < 65 ? [{ to: "0.0.0.0/0", via: names[index + 1] }] : []);
  const nodes = Object.fromEntries(names.map((name, index) => [name, { routes: routes(index) }]));
  const steps = ["n65", "n66"].map((to) => flow(to, "udp", { from: "n1", to, for: "1s" }));
  const { flows } = await simulate({ defaults: { router: "none" }, generate: { chain: 66 }, nodes, steps });
  t.same(
    flows.map(({ measured }) => measured.delivered),
    [10, 0],
  );
});

t.test("a plain host forwards nothing, and a neighbour that cannot answer is not found", async (t) => {
  const steps = [flow("x", "udp", { for: "1s" })];
  const throughHost = staticChain({}, { steps });
  throughHost.nodes.b.gateway = "a";
  t.equal((await simulate(throughHost)).flows[0].measured.delivered, 0);
  const oneWay = staticChain({}, { steps: [{ cut: "c -> b" }, ...steps] });
  t.equal((await simulate(oneWay)).flows[0].measured.delivered, 0);
});

t.test("a flow to a network follows the routers to its other gateway", async (t) => {
  const gateway = { networks: ["192.0.2.0/24"] };
  const result = await simulate({
    families: ["ipv4"],
    defaults: { config: QUICK },
    nodes: { near: gateway, far: gateway },
    links: ["near -- a -- b -- far"],
    timeline: [
      { at: "5s", ...flow("x", "udp", { to: "192.0.2.0/24", for: "10s" }) },
      { at: "7s", cut: "a -- near" },
    ],
    steps: [{ expect: { flow: "x", outage: ["500ms", "5s"] } }, { expect: { flow: "x", delivery: "50%" } }],
  });
  t.has(result, { passed: true, flows: [{ name: "x", from: "a", to: "192.0.2.1", at: 5 }] }, result.failure);
});

t.test("a failed run keeps the figures of its flows, without the packets still on their way", async (t) => {
  const steps = [flow("x", "udp", { for: "1h" }), { wait: "2s" }, { expect: { unreachable: ["a", "c"] }, within: 0 }];
  const result = await simulate(staticChain({ delay: "450ms" }, { steps }));
  t.has(result, { passed: false, flows: [{ measured: { sent: 16, delivered: 16 } }] });
});

t.test("a ping is tried until every family answers, and says why not", async (t) => {
  const lab = await labFor(t, "sim", { defaults: { config: QUICK }, links: ["a -- b -- c"] });
  const { measured, seconds } = await passes(t, lab, { expect: { ping: ["a", "c"] }, within: "30s" });
  t.same(Object.keys(measured), ["ipv4Seconds", "ipv6Seconds"]);
  between(t, seconds, 0.2, 10, "the wait for routes");
  await lab.set("b -- c", { block: "ipv6" });
  const blocked = await lab.expect({ ping: ["a", "c"] }, { within: "10s" });
  t.match(blocked, { passed: false, message: /^fd00::3 did not answer a in 10 s/ });
});

t.test("a plain ping command is run, in virtual time", async (t) => {
  const lab = await labFor(t, "sim", staticChain({ delay: "100ms" }));
  const ping = (words, rest) => passes(t, lab, { run: { node: "a", command: ["ping", ...words.split(" ")], ...rest } });
  t.equal((await ping("-6 -nq -c 3 -i0.5 fd00::3", { output: "3 packets transmitted, 3 received" })).seconds, 1.1);
  t.equal((await ping("-c1 -W2 10.9.9.9", { exit: 1, output: "100% packet loss" })).seconds, 2);
  t.equal((await ping("-c5 -w2 10.0.0.3", { exit: 1, output: "2 received" })).seconds, 2);
  await ping("-c1 10.9.9.9", { node: "b", exit: 2, output: "unreachable" });
  const endless = await lab.step({ run: { node: "a", command: ["ping", "10.0.0.3"], timeout: "5s" } });
  t.match(endless, { passed: false, message: /did not end within 5 s/ });
});

t.test("TCP and other commands are refused before anything is built", async (t) => {
  const commands = ["true", "ping -f 10.0.0.3", "ping -c1 c", "ping -6 10.0.0.3", "ping -c0 10.0.0.3", "ping ff02::1"];
  for (const step of [
    flow("x", "tcp"),
    ...commands.map((line) => ({ run: { node: "a", command: line.split(" ") } })),
  ]) {
    const running = simulate(staticChain({}, { steps: [step] }), { onProgress: () => t.fail("it began") });
    await t.rejects(running, { name: "MachineError", message: /use --runtime netns or docker/ }, JSON.stringify(step));
  }
});

t.test("a simulated capture holds sound frames, in virtual time", async (t) => {
  const out = scratch(t);
  const traffic = ["ipv4", "ipv6"].map((family) => flow(family, "udp", { to: "b", family, size: 33, for: "1s" }));
  const scenario = {
    nodes: { a: {}, b: {}, c: { config: { transport: "ip" } } },
    links: ["a -- b -- c", "c -- d"],
    steps: [{ expect: { ping: ["a", "b"] } }, ...traffic, { wait: "20s" }],
  };
  const { metrics } = await simulate(scenario, { pcap: true, out });
  const frames = await framesIn(capturePath(out, "b"));
  t.same(
    frames.filter(({ sound }) => !sound),
    [],
  );
  t.same(distinct(frames, "sender"), [1, 2, 3].map(macOf), "d is out of range");
  // Wireshark takes RFC 5444 directly over IP for plain data.
  const kinds = ["ip:data", "ip:icmp:data", "ip:udp:data", "ip:udp:packetbb"];
  t.same(distinct(frames, "protocols"), [...kinds, ...kinds.map((kind) => kind.replace(/^ip|icmp/g, "$&v6"))]);
  const routing = frames.filter(({ sender, protocols }) => sender === macOf(2) && protocols.endsWith("packetbb"));
  t.equal(routing.length, metrics.nodes.b.controlPackets);
  const helloInterval = 2;
  between(t, metrics.runSeconds - frames.at(-1).time, -0.001, helloInterval, "the last frame is of the last HELLOs");
});

t.test("a flow to a group carries its DSCP", async (t) => {
  const out = scratch(t);
  await runScenario(MARKED_GROUP_FLOWS, { runtime: "sim", out, pcap: true });
  t.strictSame((await dscpsIn(capturePath(out, "a"))).sort(), [10, 46]);
});
