// Strangers and rotation are also in topologies/security, which all-topologies.test.ts runs.
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { ecdsaFiles, keyFile, newSecret } from "../../support/keys.js";
import { labFor, passes, QUICK, ROOT, scenarioFile, scratch } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";
import { until } from "../../support/waiting.js";
import { TSX } from "../../support/typescript.js";

t.jobs = 3;

const REPLAYER = [...TSX, join(ROOT, "tests/support/replayer.ts")];
const defaults = (config) => ({ config: { ...QUICK, metric: "hop-count", ...config } });

/** Node x records b. When b has gone, x takes its address and plays the recording to a. */
async function replayed(t, timestamp) {
  const security = { keys: [{ file: keyFile(t) }], timestamp, helloWindow: "2s", tcWindow: "2s" };
  const lab = await labFor(t, "netns", {
    families: ["ipv4"],
    defaults: defaults({ security, nhdp: { helloInterval: "400ms", helloHoldTime: "10s" } }),
    nodes: { b: { networks: ["192.0.2.0/24"] }, x: { router: "none" } },
    links: ["a -- b -- x -- a"],
  });
  const [b, x] = [lab.addressOf("b"), lab.addressOf("x")];
  const recording = join(scratch(t), "recording");
  const run = (...command) => lab.act({ run: { node: "x", command } });
  const learnt = () => lab.routes("a").filter(({ protocol }) => protocol === 138);
  await until("a routes to b and its network", () => learnt().length === 2);
  await run(...REPLAYER, "record", b, x, recording, "6");
  await lab.act({ stop: "b" });
  const stoppedAt = Date.now();
  // What b's TCs said outlives the routes through it.
  const forgotten = async () => learnt().length === 0 && (await lab.ask("a", "topology")).length === 0;
  await until("a forgets both", async () => Date.now() > stoppedAt + 3000 && forgotten());
  await run("ip", "address", "add", b, "dev", "eth0");
  const counters = async () => (await lab.ask("a", "status")).counters;
  const before = await counters();
  const since = async (name) => ((await counters())[name] ?? 0) - (before[name] ?? 0);
  for (const source of [x, b]) await run(...REPLAYER, "replay", source, recording);
  await until("a hears the replay", async () => (await since("packets.received")) >= 12);
  return { lab, learnt, since };
}

t.test("replayed packets give no link and no route", needsNamespaces, async (t) => {
  const { lab, learnt, since } = await replayed(t, "posix");
  t.ok((await since("messages.unauthentic")) > 0 && (await since("messages.stale")) >= 6);
  t.same(
    [await since("hello.processed"), await since("tc.processed"), await lab.ask("a", "topology"), learnt()],
    [0, 0, [], []],
  );
});

t.test("the same replay works where there are no timestamps", needsNamespaces, async (t) => {
  const { learnt } = await replayed(t, "none");
  t.ok(await until("a routes to b again", () => learnt().length > 0));
});

t.test(
  "a replay within the window, with other packet numbers, leaves a link's metric alone",
  needsNamespaces,
  async (t) => {
    const security = { keys: [{ file: keyFile(t) }], helloWindow: "5min", tcWindow: "5min" };
    const lab = await labFor(t, "netns", {
      families: ["ipv4"],
      defaults: defaults({ security, metric: "dat" }),
      nodes: { x: { router: "none" } },
      links: ["a -- b -- x -- a"],
    });
    const [b, x] = [lab.addressOf("b"), lab.addressOf("x")];
    const recording = join(scratch(t), "recording");
    const run = (...command) => lab.act({ run: { node: "x", command } });
    const counter = async (name) => (await lab.ask("a", "status")).counters[name] ?? 0;
    const metric = async () => (await lab.ask("a", "links"))[0].inMetric;
    await run(...REPLAYER, "record", b, x, recording, "6");
    await until("a routes to b", () => lab.routes("a").some(({ protocol }) => protocol === 138));
    const before = await metric();
    await run("ip", "address", "add", b, "dev", "eth0");
    await run(...REPLAYER, "replay", b, recording, "200");
    const heard = await counter("hello.processed");
    await until("a has measured the link again", async () => (await counter("hello.processed")) >= heard + 5);
    t.ok((await metric()) < 1.5 * before);
    t.ok((await counter("messages.replayed")) > 0);
  },
);

t.test("ICVs cover the true source, over raw IP and with several addresses", needsNamespaces, async (t) => {
  const pairs = { a: ecdsaFiles(t), b: ecdsaFiles(t, "P-384") };
  const keysOf = (own) =>
    Object.entries(pairs).map(([id, pair]) => ({ id, type: "ecdsa", file: id === own ? pair.private : pair.public }));
  const lab = await labFor(t, "netns", {
    defaults: defaults({ transport: "ip", security: { protect: ["packets", "messages", "addresses"] } }),
    nodes: {
      a: {
        addresses: ["10.9.0.9/32", "10.9.0.1/32", "fd00:9::1/128", "fe80::9/64"],
        config: { security: { keys: keysOf("a") } },
      },
      b: { config: { security: { keys: keysOf("b") } } },
    },
    links: ["a -- b"],
  });
  await passes(t, lab, { expect: "converged" });
  t.notMatch(lab.log("a") + lab.log("b"), "unauthentic");
});

t.test("a signed router that is renumbered sends from its new address", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", {
    families: ["ipv4"],
    defaults: defaults({ security: { keys: [{ file: keyFile(t) }] } }),
    nodes: { a: { addresses: ["10.9.0.1/32"] } },
    links: ["a -- b"],
  });
  await passes(t, lab, { expect: "converged" });
  await lab.act({ address: { node: "a", add: "10.9.0.2/32" } });
  await lab.act({ address: { node: "a", remove: "10.9.0.1/32" } });
  await passes(t, lab, { expect: "converged" });
  t.same(
    lab
      .routes("b")
      .filter(({ protocol }) => protocol === 138)
      .map(({ destination }) => destination),
    ["10.9.0.2"],
  );
});

t.test("a key beside the scenario reaches containers, and shows in no output", needsDocker, async (t) => {
  const secret = newSecret();
  const path = scenarioFile(t, {
    defaults: defaults({ log: "debug", security: { keys: [{ id: "k1", file: "lab.key" }] } }),
    links: ["a -- b"],
    steps: [
      { expect: "converged" },
      { reload: "a" },
      { run: { node: "a", command: ["manetctl", "status", "--json"] } },
    ],
  });
  writeFileSync(join(dirname(path), "lab.key"), secret);
  const out = scratch(t);
  const { passed, failure } = await runScenario(path, { runtime: "docker", out, pcap: true });
  t.ok(passed, "passed", { failure });
  const files = readdirSync(out, { recursive: true }).map((name) => join(out, name));
  const written = files
    .filter((file) => statSync(file).isFile())
    .map((file) => readFileSync(file, "latin1"))
    .join();
  t.same([written.includes('signing with key id "k1"'), written.includes(secret)], [true, false]);
});
