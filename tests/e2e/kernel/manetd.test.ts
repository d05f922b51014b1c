// The daemon against a real kernel, started by hand as an operator would.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { labFor, passes, QUICK, ROOT, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { capturePath } from "../../support/lab-captures.js";
import { until } from "../../support/waiting.js";
import { changesOf } from "../../support/changes.js";

const MANETD = join(ROOT, "dist/bin/manetd.cjs");
const MANETCTL = join(ROOT, "dist/bin/manetctl.cjs");

const defaults = (config = {}) => ({ config: { ...QUICK, metric: "hop-count", ...config } });
const sh = async (lab, node, script) => (await lab.run(node, ["sh", "-c", script])).output.trim();
const eventually = (t, lab, node, script) =>
  passes(t, lab, { run: { node, command: ["sh", "-c", script] }, within: "30s" });

/** Node "a" has no router of the lab's, so that the test can start one. */
async function byHand(t, words) {
  const lab = await labFor(t, "netns", {
    defaults: defaults(),
    nodes: { a: { router: "none" } },
    links: ["a -- b -- c"],
  });
  const directory = scratch(t);
  const socket = join(directory, "control");
  const { namespace } = lab.labState.testbed.node("a").network;
  const start = () =>
    spawnIn(namespace, [process.execPath, MANETD, "--state-dir", directory, "--socket", socket, ...words], {});
  const ask = (...command) => execa(process.execPath, [MANETCTL, "--socket", socket, ...command], { reject: false });
  return { lab, directory, socket, start, ask };
}

t.test(
  "`manetd eth0` routes both families, answers manetctl, and leaves the kernel as it found it",
  needsNamespaces,
  async (t) => {
    const { lab, socket, start, ask } = await byHand(t, ["eth0"]);
    await sh(
      lab,
      "a",
      "cd /proc/sys/net; echo 0 >ipv4/ip_forward; echo 0 >ipv6/conf/all/forwarding; echo 1 >ipv4/conf/lo/forwarding",
    );
    await sh(
      lab,
      "a",
      "cd /proc/sys/net/ipv4/conf; echo 1 >all/rp_filter; echo 2 >eth0/rp_filter; echo 1 >eth0/send_redirects; echo 0 >all/accept_redirects",
    );
    const state = () =>
      sh(lab, "a", "grep -r . /proc/sys/net/ipv4/conf /proc/sys/net/ipv6/conf 2>/dev/null; ip route; ip -6 route");
    const before = await state();
    const daemon = start();
    await passes(t, lab, { expect: "converged" });
    t.match(await sh(lab, "a", "ip -N route show 10.0.0.3"), "via 10.0.0.2 dev eth0 proto 138 metric 2048 onlink");
    t.match(await sh(lab, "a", "ip -6 route show fd00::3"), "via fe80::");
    t.equal(
      await sh(
        lab,
        "a",
        "cd /proc/sys/net/ipv4/conf; cat eth0/forwarding eth0/send_redirects eth0/rp_filter all/rp_filter",
      ),
      "1\n0\n0\n0",
    );
    t.equal(statSync(socket).mode & 0o777, 0o600);

    t.match((await ask("status")).stdout, /nhdp, olsrv2 running[^]*eth0[^]*packets.sent/);
    t.match((await ask("neighbors")).stdout, /ORIGINATOR[^]*10.0.0.2/);
    t.match(
      JSON.parse((await ask("routes", "--json")).stdout).find(({ destination }) => destination === "10.0.0.3/32"),
      { hops: 2 },
    );
    await eventually(t, lab, "a", `manetctl --socket ${socket} topology | grep 10.0.0.3`);
    t.match(await ask("routs"), { exitCode: 2, stderr: 'did you mean "routes"' });
    t.match(await start(), { exitCode: 3, stderr: "another manetd is using it" });

    daemon.kill("SIGTERM");
    t.equal((await daemon).exitCode, 0);
    t.equal(await state(), before);
    t.notOk(existsSync(socket));
    t.match(await ask("status"), { exitCode: 3, stderr: "is manetd running?" });
  },
);

t.test(
  "a bad file is refused on SIGHUP and the old settings stay; a bad state file is set aside",
  needsNamespaces,
  async (t) => {
    const config = join(scratch(t), "manetd.yaml");
    writeFileSync(config, "interfaces: [eth0]\nnetworks: [192.0.2.0/24]\n");
    const { lab, directory, start, ask } = await byHand(t, ["--config", config]);
    writeFileSync(join(directory, "state.json"), "{ half");
    const daemon = start();
    await eventually(t, lab, "c", "ip route | grep 192.0.2.0/24");
    t.equal(readFileSync(join(directory, "state.json.bad"), "utf8"), "{ half");
    t.equal(JSON.parse(readFileSync(join(directory, "state.json"), "utf8")).version, 1);
    writeFileSync(config, "interfaces: [eth0]\nnetwork: []\n");
    const refused = new Promise((resolve) =>
      daemon.stderr.on("data", (line) => String(line).includes("old settings") && resolve(String(line))),
    );
    daemon.kill("SIGHUP");
    t.match(await refused, 'manetd.yaml:2:1: unknown key "network"');
    t.equal((await ask("status")).exitCode, 0);
  },
);

t.test("a route changes by replacement, and unchanged ones are left alone", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { defaults: defaults(), links: ["a -- b -- c", "a -- c"] });
  await passes(t, lab, { expect: "optimal", for: "2s", within: "60s" });
  await lab.cut("a -- c");
  await passes(t, lab, { expect: "optimal" });
  const seen = changesOf(lab).routes.length;
  await lab.restore("a -- c");
  await passes(t, lab, { expect: "optimal" });
  const changes = changesOf(lab)
    .routes.slice(seen)
    .filter(({ node }) => node === "a");
  t.same(changes.map(({ destination, route }) => [destination, route !== undefined]).sort(), [
    ["10.0.0.3", true],
    ["fd00::3", true],
  ]);
});

t.test("routes that are not ours are never touched, even where ours would go", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", {
    defaults: defaults(),
    nodes: { a: { start: "manual" } },
    links: ["a -- b -- c"],
  });
  const foreign = [
    "10.0.0.3 via 10.0.0.9 dev eth0 onlink metric 2048",
    "fd00::3 via fe80::9 dev eth0 metric 2048",
    "10.0.0.2 dev eth0 metric 7",
    "10.7.7.7 dev eth0 proto 138",
  ];
  await sh(lab, "a", foreign.map((route) => `ip route add ${route}`).join("; "));
  const before = lab.routes("a");
  await lab.act({ start: "a" });
  await eventually(t, lab, "a", "manetctl routes | grep 10.0.0.3/32 && manetctl routes | grep fd00::3/128");
  await until("it has met them", () =>
    lab.log("a").includes("a route that is not ours has the same destination and metric"),
  );
  t.same(
    lab.routes("a").filter(({ protocol, metric }) => protocol !== 138 || metric !== 2048),
    before,
  );
  await sh(lab, "a", `ip route del ${foreign[0]}`);
  await eventually(t, lab, "a", "ip route show 10.0.0.3 | grep 'via 10.0.0.2'");
  await lab.act({ stop: "a" });
  t.same(
    lab.routes("a"),
    before.filter(({ destination }) => destination !== "10.0.0.3"),
  );
});

t.test("routes that someone flushes come back", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { defaults: defaults(), links: ["a -- b -- c"] });
  await passes(t, lab, { expect: "converged" });
  const seen = changesOf(lab).routes.length;
  await sh(lab, "a", "ip route flush proto 138; ip -6 route flush proto 138");
  await passes(t, lab, { expect: "converged" });
  t.ok(
    changesOf(lab)
      .routes.slice(seen)
      .some(({ route }) => !route),
  );
});

t.test("the table, the protocol number and the IP transport can be chosen", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", {
    defaults: defaults({ transport: "ip", kernel: { table: 1000, protocol: 77, metric: 5 } }),
    links: ["a -- b"],
  });
  await eventually(
    t,
    lab,
    "a",
    "ip route show table 1000 | grep '10.0.0.2 .* proto 77 metric 5' && ip -6 route show table 1000 | grep fd00::2",
  );
  t.equal(await sh(lab, "a", "ip route; ss -Hlun"), "");
});

t.test("packets go to the groups, the port and the protocol of RFC 5498, for one hop", needsNamespaces, async (t) => {
  const out = scratch(t);
  const nodes = { c: { config: { transport: "ip" } }, d: { config: { transport: "ip" } } };
  const steps = ["ab", "cd"].map(([from, to]) => ({ expect: { reachable: [from, to] } }));
  const scenario = { defaults: defaults(), nodes, links: ["a -- b", "c -- d"], steps };
  t.match(await runScenario(scenario, { runtime: "netns", pcap: true, out }), { passed: true });
  const fields = ["ip.dst", "ip.ttl", "ip.proto", "ipv6.dst", "ipv6.hlim", "ipv6.nxt", "udp.dstport"];
  const headersAt = async (node) => {
    const flags = ["-Y", "(ip || ipv6) && !igmp && !icmpv6", "-T", "fields", ...fields.flatMap((one) => ["-e", one])];
    const { stdout } = await execa("tshark", ["-n", "-r", capturePath(out, node), ...flags], { lines: true });
    return [...new Set(stdout.map((line) => line.trim().replace(/\s+/g, " ")))].sort();
  };
  t.same(await headersAt("a"), ["224.0.0.109 1 17 269", "ff02::6d 1 17 269"]);
  t.same(await headersAt("c"), ["224.0.0.109 1 138", "ff02::6d 1 138"]);
});

t.test("junk on the wire is counted, and routing goes on", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { defaults: defaults(), links: ["a -- b"] });
  await passes(t, lab, { expect: "converged" });
  const junk = `const s = require("dgram").createSocket("udp4"); s.send(Buffer.from("ffff", "hex"), 269, "10.0.0.1", () => s.close())`;
  await lab.run("b", [process.execPath, "-e", junk]);
  await eventually(t, lab, "a", "manetctl status | grep 'packets.malformed  *1$'");
  await passes(t, lab, { expect: "converged", within: "0s" });
});

t.test("a daemon whose protocols cannot start leaves the kernel as it found it", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { nodes: { a: { router: "none" } } });
  const directory = scratch(t);
  const [config, socket] = [join(directory, "manetd.json"), join(directory, "control")];
  writeFileSync(config, JSON.stringify({ interfaces: ["eth0"], smf: true }));
  await sh(lab, "a", "ip link add manet0 type veth; echo 0 >/proc/sys/net/ipv4/ip_forward");
  const flags = ["--config", config, "--state-dir", directory, "--socket", socket];
  t.match(await lab.run("a", [process.execPath, MANETD, ...flags]), { exitCode: 3, output: /manet0/ });
  t.equal(await sh(lab, "a", "cat /proc/sys/net/ipv4/ip_forward"), "0");
  t.notOk(existsSync(socket));
});

t.test("without its capabilities the daemon exits 3, and says which", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { defaults: { router: "none" }, nodes: ["a"] });
  const command = ["setpriv", "--bounding-set", "-net_admin", "--inh-caps", "-all", "manetd", "eth0"];
  t.match(await lab.run("a", command), { exitCode: 3, output: "needs CAP_NET_ADMIN" });
});

t.test("a daemon that exits unasked fails the run at once, with the end of its log", needsNamespaces, async (t) => {
  const router = { command: ["sh", "-c", "echo last words of $MANETLAB_NODE; exit 7"] };
  const result = await runScenario(
    { nodes: { b: { router } }, links: ["a -- b"], steps: [{ wait: "500s" }] },
    { runtime: "netns" },
  );
  t.match(result, {
    passed: false,
    steps: [{ passed: false }],
    failure: /router of b \(command\) exited with 7[^]*last words of b/,
  });
});
