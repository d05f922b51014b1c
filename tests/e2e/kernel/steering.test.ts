// Multi-topology and multipath on real kernels, as the captures on the relays show them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import t from "tap";
import { AF, growReceiveBuffer, libc, openSocket, SOCK } from "#daemon/linux/libc.js";
import { RawSender } from "#daemon/linux/packets/raw-sender.js";
import { sourceRouteSysctls } from "#daemon/linux/steering/source-route-sysctls.js";
import { Sysctls } from "#daemon/linux/sysctls.js";
import { echoMessage, ipPacket, udpDatagram } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { stretchesOf, withLooseRoute, withStrictRoute } from "#daemon/wire/source-route.js";
import { canMakeUserNamespace, UNSHARE_FLAGS } from "#orchestrator/machine/user-namespace.js";
import { pick, randomStream } from "#orchestrator/model/random.js";
import { endpointOf } from "#orchestrator/runtimes/linux/traffic/sockets.js";
import { labFor, MANETLAB, passes, scenarioFile, scratch } from "../../support/labs.js";
import { needsNamespaces, needsRoot } from "../../support/machine.js";
import { needsOlsrd2 } from "../../support/olsrd2.js";
import { BOTH, dataFrames, runFlows, untilPaths } from "../../support/steering.js";
import { bytesReceived } from "../../support/traffic.js";
import { until } from "../../support/waiting.js";

const TIMERS = {
  nhdp: { helloInterval: "500ms", helloHoldTime: "5s" },
  olsrv2: { tcInterval: "1s", tcHoldTime: "8s" },
};
const HOPS = { ...TIMERS, metric: "hop-count" };
const SERVER = { ipv4: "203.0.113.10", ipv6: "2001:db8:2::10" };

const lan = (v4, v6) => ({
  networks: [`${v4}.0/24`, `${v6}/64`],
  interfaces: { lan: { manet: false, addresses: [`${v4}.1/24`, `${v6}1/64`] } },
});
const HOSTS = {
  a: lan("192.0.2", "2001:db8:1::"),
  laptop: { gateway: "a", addresses: ["192.0.2.10/24", "2001:db8:1::10/64"] },
};

const output = async (lab, node, command) => (await lab.run(node, ["sh", "-c", command])).output.trim();

async function allPass(t, lab, flows) {
  for (const { passed, title, message } of await runFlows(lab, flows)) t.ok(passed, title, { message });
}

/** At this rate each write is longer than a segment. It goes on until far more than a first window has arrived. */
async function sendFullSegments(t, lab, family) {
  const name = `tcp-${family}`;
  await lab.act({ flow: { name, type: "tcp", from: "a", to: "d", family, dscp: "af31", rate: "2Mbit" } });
  await until("TCP has delivered 250 kB", async () => (await bytesReceived(lab, "d")) > 250_000, 500);
  await passes(t, lab, { expect: { flow: name, throughput: "1kbit" } });
  await until("the connection has gone", async () => (await bytesReceived(lab, "d")) === 0);
}

/** Three copies, since the first may wait on neighbour discovery. */
function sendSourceRouted(lab, node, { source, destination, via, size, paddedLast }) {
  const family = source.includes(":") ? "ipv6" : "ipv4";
  const header = { source, destination, protocol: size ? 17 : 1, hopLimit: 64, trafficClass: 0 };
  const echo = { kind: "request", identifier: 1, sequence: 1 };
  const payload = size ? udpDatagram(header, 9, new Uint8Array(size)) : echoMessage(header, echo, new Uint8Array(8));
  const packet = readIpPacket(ipPacket(header, payload));
  const bytes =
    family === "ipv4"
      ? withLooseRoute(packet, via)
      : withStrictRoute(packet, stretchesOf([...via, destination]), source, true);
  if (paddedLast) bytes.set([...bytes.subarray(21, 24 + 4 * via.length), 0], 20);
  const sender = lab.labState.testbed.node(node).network.namespace.enter(() => new RawSender(family));
  for (let copy = 0; copy < 3; copy++) sender.send(bytes);
  sender.close();
}

t.test("flows with different DSCPs take different paths", needsNamespaces, async (t) => {
  const out = scratch(t);
  const lab = await labFor(
    t,
    "netns",
    {
      defaults: { config: { ...HOPS, topologies: { voice: { metricType: 1, dscp: "ef" } } } },
      nodes: { ...HOSTS, plain: { config: { topologies: false } }, d: { networks: ["0.0.0.0/0", "::/0"] } },
      links: ["a -- plain -- d", "a -- b -- c -- d", "laptop -- a:lan"],
    },
    { pcap: true, out },
  );
  await passes(t, lab, { expect: "converged", within: "90s" });
  // To have converged is not yet to have the shortest paths.
  await passes(t, lab, { expect: { path: ["a", "plain", "d"] } });
  await passes(t, lab, { expect: { path: ["laptop", "a", "b", "c", "d"], dscp: "ef" } });
  const flows = BOTH.flatMap((family) => [
    { name: `bulk-${family}`, from: "a", to: "d", family, size: 100 },
    { name: `voice-${family}`, from: "a", to: "d", family, size: 200, dscp: "ef" },
    { name: `forwarded-${family}`, from: "laptop", to: "d", family, size: 300, dscp: "ef" },
  ]);
  await allPass(t, lab, flows);

  await t.test("the topology's default route hides neither a LAN nor a plain router", async (t) => {
    for (const address of ["192.0.2.10", "2001:db8:1::10", ...BOTH.map((family) => lab.addressOf("plain", family))])
      await passes(t, lab, { run: { node: "a", command: ["ping", "-c1", "-W2", "-Q184", address] }, within: "20s" });
  });

  await t.test("a deleted rule comes back, and a daemon that stops leaves nothing, even of a killed run", async (t) => {
    await lab.run("c", ["ip", "rule", "del", "priority", "32000"]);
    await passes(t, lab, { run: { node: "c", command: ["sh", "-c", "ip rule | grep 7701"] }, within: "20s" });
    await lab.act({ kill: "a" });
    t.notMatch(await output(lab, "a", "nft list ruleset"), /manetd/);
    await lab.act({ start: "a" });
    await passes(t, lab, {
      run: { node: "a", command: ["sh", "-c", "manetctl topology-routes | grep ::/0"] },
      within: "60s",
    });
    await lab.act({ stop: "a" });
    const left = "ip rule; ip -6 rule; ip route show table all; ip -6 route show table all; nft list ruleset";
    t.notMatch(await output(lab, "a", left), /7701|manetd/);
  });

  await lab.close();
  const seen = async (node) =>
    [
      ...new Set(
        (await dataFrames(out, node)).filter(({ size }) => size > 0).map((f) => `${f.family} ${f.size} ${f.dscp}`),
      ),
    ].sort();
  t.same(await seen("plain"), ["ipv4 100 0", "ipv6 100 0"], "the plain router carries the default topology");
  t.same(await seen("c"), ["ipv4 200 46", "ipv4 300 46", "ipv6 200 46", "ipv6 300 46"], "and the others the voice");
});

t.test("traffic spreads over two paths, by source routes that stay in the MANET", needsRoot, async (t) => {
  const out = scratch(t);
  const lab = await labFor(
    t,
    "netns",
    {
      defaults: { config: { ...HOPS, multipath: { perPacket: "af41", perFlow: "af31" } } },
      nodes: {
        ...HOSTS,
        // Linux would damage a single routing header that led through this prefix and the others.
        b2: { addresses: ["172.16.9.9/32", "2001:db8:77:1::abcd/128"] },
        d: lan("203.0.113", "2001:db8:2::"),
        server: { gateway: "d", addresses: [`${SERVER.ipv4}/24`, `${SERVER.ipv6}/64`] },
      },
      links: ["a -- b1 -- b2 -- d", "a -- c1 -- c2 -- d", "laptop -- a:lan", "server -- d:lan"],
    },
    { pcap: true, out },
  );
  await passes(t, lab, { expect: "converged", within: "90s" });
  await untilPaths(lab, "a", "d", 2);

  // Before TCP, from which the kernel learns a smaller path MTU.
  await t.test("every size, up to the full MTU and beyond, arrives intact", async (t) => {
    for (const [family, full] of Object.entries({ ipv4: 1472, ipv6: 1452 })) {
      const sizes = [0, 4, 8, 12, 16, 24, 64, 80, 120, 200].map((less) => full - less).join(" ");
      const ping = `ping -c2 -i0.01 -w20 -Q136 -Mdo -s$size ${lab.addressOf("d", family)}`;
      const fragmented = `size=3000; ${ping.replace("-Mdo", "")} || echo FAILED`;
      const said = await output(lab, "a", `for size in ${sizes}; do ${ping} || echo FAILED; done; ${fragmented}`);
      t.notMatch(said, /FAILED|wrong data|error/, family);
    }
  });

  const spread = { dscp: "af41", interval: "50ms" };
  await allPass(
    t,
    lab,
    BOTH.flatMap((family) => [
      { name: `own-${family}`, from: "a", to: "d", family, size: 100, ...spread },
      { name: `hosts-${family}`, from: "laptop", to: "server", family, size: 200, ...spread },
    ]),
  );
  for (const family of BOTH) await sendFullSegments(t, lab, family);

  for (const family of BOTH) {
    const [laptop, a, c1, c2, d] = ["laptop", "a", "c1", "c2", "d"].map((node) => lab.addressOf(node, family));
    sendSourceRouted(lab, "a", { source: a, destination: d, via: [c1, c2], size: 401 });
    sendSourceRouted(lab, "laptop", { source: laptop, destination: d, via: [c1, c2], size: 402 });
    sendSourceRouted(lab, "a", { source: a, destination: laptop, via: [c1, c2, d, SERVER[family]], size: 403 });
    if (family === "ipv6") continue;
    sendSourceRouted(lab, "c1", { source: c1, destination: d, via: [c2] });
    for (const foreign of [
      { size: 404, via: [c1, c2, "203.0.113.1"] },
      { size: 405, via: [c1, c2, d], paddedLast: true },
      { size: 406, via: [c1, c2], paddedLast: true },
    ])
      sendSourceRouted(lab, "a", { source: a, destination: SERVER.ipv4, ...foreign });
  }
  // These end at the second relay, which answers along the route that they have recorded.
  await lab.run("laptop", ["ping", "-c3", "-i0.01", "-W0.1", "-t3", "-Q136", SERVER.ipv4]);
  await allPass(t, lab, [{ name: "behind-them", from: "laptop", to: "server", size: 50, ...spread }]);

  await t.test("a gateway whose interface is made again still takes source routes off", async (t) => {
    await lab.act({ remove: "d" });
    await lab.act({ create: "d" });
    await passes(t, lab, { expect: "converged", within: "90s" });
    await untilPaths(lab, "a", "d", 2);
    await allPass(t, lab, [{ name: "made-again", from: "laptop", to: "server", size: 60, ...spread }]);
    t.equal(await output(lab, "d", "nft list tables | grep -c manetd-erasure"), "1", "and has dropped the old rules");
  });

  await t.test("a gateway that translates addresses gets the replies back to their senders", async (t) => {
    const chain = "chain ip uplink out { type nat hook postrouting priority 100; }";
    const rules = `add table ip uplink; add ${chain}; add rule ip uplink out oifname lan masquerade`;
    await passes(t, lab, { run: { node: "d", command: ["nft", rules] } });
    await passes(t, lab, { run: { node: "a", command: ["ping", "-c4", "-i0.1", "-w20", "-Q136", SERVER.ipv4] } });
  });

  await t.test("the loss of a path is survived", async (t) => {
    await lab.cut("b1 -- b2");
    await untilPaths(lab, "a", "d", 0);
    await passes(t, lab, { expect: "converged", within: "90s" });
    await allPass(
      t,
      lab,
      BOTH.map((family) => ({ name: `after-${family}`, from: "a", to: "d", family, ...spread })),
    );
  });

  await t.test("source routes are accepted on MANET interfaces alone, and only while multipath is on", async (t) => {
    const files = "/proc/sys/net/ipv4/conf/%/accept_source_route /proc/sys/net/ipv6/conf/%/rpl_seg_enabled";
    const switches = async (name) => (await output(lab, "a", `cat ${files.replaceAll("%", name)}`)).split("\n");
    t.same([await switches("all"), await switches("eth0"), await switches("lan")].join(" "), "1,1 1,1 0,0");
    await lab.act({ reload: "a", config: { multipath: false } });
    await passes(t, lab, { run: { node: "a", command: ["sh", "-c", "! ip link | grep manetmp0"] }, within: "20s" });
    await lab.ask("a", "status");
    t.same(await switches("all"), ["0", "0"]);
    t.notMatch(await output(lab, "a", "ip rule; ip -6 rule; nft list ruleset"), /8218|manetd/);
  });

  await lab.close();
  const captured = ["b2", "c2", "server", "laptop"];
  const [b2, c2, server, laptop] = await Promise.all(captured.map((node) => dataFrames(out, node)));
  for (const family of BOTH) {
    const has = (frames, size) => frames.some((one) => one.family === family && one.size === size && one.sourceRouted);
    t.ok(
      [b2, c2].every((relay) => has(relay, 100) && has(relay, 200)),
      `both ${family} flows crossed both paths`,
    );
    const long = [...b2, ...c2].filter((one) => one.family === family && one.tcpLength > 1200);
    const routed = long.filter(({ sourceRouted }) => sourceRouted).length;
    t.ok(routed > long.length / 2, `${family} TCP made room for a source route`, { routed, long: long.length });
    t.same(
      [401, 402, 403].map((size) => has(c2, size)),
      [true, false, true],
      "a source route cannot enter the MANET",
    );
    t.ok(server.some((one) => one.family === family && one.size === 200 && one.checksum === "1"));
  }
  t.same(
    server.filter(({ sourceRouted }) => sourceRouted),
    [],
    "nor leave it",
  );
  t.same(
    [404, 405, 406].filter((wanted) => !server.some(({ size, checksum }) => size === wanted && checksum === "1")),
    [],
    "but its packet does, however it is padded and whichever address of the gateway it names",
  );
  t.ok(
    laptop.some(({ icmp }) => icmp === "11,8"),
    "and so does a relay's ICMP error",
  );
  const replies = c2.filter(({ icmp, dscp }) => icmp === "0" && dscp === 0);
  t.same([...new Set(replies.map(({ sourceRouted }) => sourceRouted))], [false], "nor pin the way back");
  t.same(
    [...b2, ...c2].filter(({ malformed }) => malformed),
    [],
    "tshark finds nothing malformed",
  );
});

t.test("a marked packet that a source-specific route claims goes straight by that route", needsRoot, async (t) => {
  const lab = await labFor(t, "netns", {
    families: ["ipv6"],
    defaults: { config: { ...HOPS, multipath: { perPacket: "af41" } } },
    nodes: {
      a: { networks: ["2001:db8:1::/64"], interfaces: { lan: { manet: false, addresses: ["2001:db8:1::1/64"] } } },
      laptop: { gateway: "a", addresses: ["2001:db8:1::10/64"] },
      d: { networks: ["::/0"] },
      own: { networks: [{ prefix: "::/0", from: "2001:db8:1::10/124" }] },
    },
    links: ["a -- b -- d", "a -- c -- d", "a -- own", "laptop -- a:lan"],
  });
  await passes(t, lab, { expect: "converged", within: "90s" });
  await untilPaths(lab, "a", "d", 2, ["ipv6"]);
  await passes(t, lab, { run: { node: "own", command: ["ip", "address", "add", SERVER.ipv6, "dev", "lo"] } });
  // With more hops to spare, a relay towards d would send it back.
  const command = ["ping", "-c3", "-i0.1", "-w20", "-t2", "-Q136", SERVER.ipv6];
  await passes(t, lab, { run: { node: "laptop", command } });
  t.ok((await lab.ask("a", "status")).counters["multipath.singlePath"] > 0, "by way of the daemon");
});

t.test("Linux carries long routes through any mixture of prefixes intact", needsRoot, async (t) => {
  const prefixes = ["fd00::", "fd00::1:", "fd00:0:0:1::", "2001:db8::"];
  const numbers = [1, 2, 3, 4, 5, 6, 7, 8, 9];
  const nodes = numbers.map((number) => {
    const routes = number < 9 ? [{ to: "::/0", via: `n${number + 1}` }] : [];
    return [`n${number}`, { routes, addresses: prefixes.map((prefix) => `${prefix}${number}/128`) }];
  });
  const scenario = { families: ["ipv6"], defaults: { router: "none" }, generate: { chain: 9 } };
  const lab = await labFor(t, "netns", { ...scenario, nodes: Object.fromEntries(nodes) });
  const inside = (number, work) => lab.labState.testbed.node(`n${number}`).network.namespace.enter(work);
  for (const number of numbers) inside(number, () => new Sysctls(t.fail).require(sourceRouteSysctls("ipv6", ["eth0"])));
  const receiver = inside(9, () => openSocket(AF.INET6, SOCK.DGRAM | SOCK.NONBLOCK, 0, () => {}));
  t.teardown(() => libc.close(receiver));
  // In a lab one buffer crosses every node, and the kernel enlarges it at the end of each tunnel.
  growReceiveBuffer(receiver, 8 << 20);
  libc.bind(receiver, endpointOf("::", 9), 28);

  const random = randomStream(1, "prefixes");
  const buffer = Buffer.alloc(1500);
  const lost = [];
  for (let size = 1; size <= 100 && lost.length === 0; size++) {
    const among = prefixes.slice(0, 1 + (size % 4));
    const via = numbers.slice(1).map((number) => pick(random, among) + number);
    sendSourceRouted(lab, "n1", { source: "fd00::1", destination: via.pop(), via, size });
    const deadline = Date.now() + 20_000;
    const arrived = () => libc.recvfrom(receiver, buffer, buffer.length, 0, null, null) === size;
    while (!arrived() && lost.length === 0) await (Date.now() < deadline ? sleep(1) : lost.push(via));
  }
  t.same(lost, []);
});

const needsUserNamespaces = { skip: !(await canMakeUserNamespace()) && "needs user namespaces" };

t.test("a router that may not rewrite packets warns, and offers to relay only IPv6", needsUserNamespaces, async (t) => {
  const unshared = (...words) => execa("unshare", [...UNSHARE_FLAGS, ...words], { reject: false, all: true });
  const write = "add table netdev t; add chain netdev t c; add rule netdev t c @nh,160,32 set 0";
  const { failed: refused } = await unshared("nft", write);
  const [ipv4, ipv6] = ["10.0.0.1", "fd00::1"].map((originator) => ({ originator }));
  const offers = refused ? { shows: ipv6, lacks: ipv4 } : { shows: [ipv4, ipv6] };
  const steps = [
    { expect: "converged" },
    { expect: { manetctl: { node: "b", command: "source-routers", ...offers } } },
  ];
  const config = { ...HOPS, multipath: { perFlow: [] } };
  const file = scenarioFile(t, { version: 1, defaults: { config }, links: ["a -- b"], steps });
  const out = scratch(t);
  const { exitCode, all } = await unshared(process.execPath, MANETLAB, "run", file, "--runtime", "netns", "--out", out);
  t.equal(exitCode, 0, refused ? "this kernel refuses the rules" : "this kernel takes the rules", { all });
  const log = readFileSync(join(out, "nodes/a.log"), "utf8");
  const warnings = [/to run outside a user namespace/, /will not relay IPv4/, /will not relay IPv6/];
  t.same(
    warnings.map((warning) => warning.test(log)),
    [refused, refused, false],
  );
});

t.test("olsrd2 in the network does no harm", { skip: needsOlsrd2.skip || needsRoot.skip }, async (t) => {
  const config = {
    ...TIMERS,
    metric: { type: "fixed", value: 2_000_000 },
    topologies: { voice: { metricType: 1, dscp: "ef" } },
    multipath: { perPacket: "af41", cutoff: 100 },
  };
  const lab = await labFor(t, "netns", {
    nodes: {
      ...Object.fromEntries(["a", "b", "c"].map((name) => [name, { config }])),
      d: { config, networks: ["192.0.2.0/24"] },
      near: { router: "olsrd2" },
      far: { router: "olsrd2" },
    },
    links: ["a -- b -- d", "a -- c -- d", "a -- near -- d", "d -- far -- b", "far -- beyond"],
  });
  await passes(t, lab, { expect: "converged", within: "120s", for: "3s" });
  await untilPaths(lab, "a", "d", 2);
  const capable = (await lab.ask("a", "source-routers")).map(({ originator }) => originator);
  t.same(capable.sort(), BOTH.flatMap((family) => ["b", "c", "d"].map((node) => lab.addressOf(node, family))).sort());
  const flows = BOTH.flatMap((family) =>
    ["d", "far", "beyond"].flatMap((to) =>
      ["af41", "ef"].map((dscp) => ({ name: `${family}-${to}-${dscp}`, from: "a", to, family, dscp })),
    ),
  );
  await allPass(t, lab, flows);
});
