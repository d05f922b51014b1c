// What manetd meets on an operator's router, and the lab's own interfaces do not show.
import { join } from "node:path";
import t from "tap";
import { cableSpeed } from "#daemon/linux/ethtool.js";
import { datMetric } from "#daemon/protocols/metrics/dat.js";
import { findProgram } from "#orchestrator/machine/programs.js";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { labFor, passes, QUICK, scratch, shellIn } from "../../support/labs.js";
import { needsNamespaces, needsRoot, needsTunDevice } from "../../support/machine.js";
import { routingPolicyCases } from "../../support/routing-policy.js";
import { until } from "../../support/waiting.js";

routingPolicyCases(t, "netns", needsNamespaces);

const soon = async (t, what, condition) => t.ok(await until(what, condition), what);

t.test(
  "rules are written as ip rule shows them, put back, and not doubled after a crash",
  needsNamespaces,
  async (t) => {
    const rules = [
      { table: "main", priority: 1000, suppressPrefixLength: 0 },
      { table: 101, priority: 1010, iif: "br-lan", from: "10.1.0.0/16", to: "0.0.0.0/0" },
      { table: 101, priority: 1020, fwmark: 7, to: "2001:db8::1" },
    ];
    const lab = await labFor(t, "netns", { nodes: { a: { config: { kernel: { defaultRouteTable: 101, rules } } } } });
    const sh = shellIn(lab);
    const shown = async () =>
      (await sh("a", "ip rule | grep 138; ip -6 rule | grep 138; true")).replace(/[ \t]+/g, " ");
    const wanted = [
      "1000: from all lookup main suppress_prefixlength 0 proto 138",
      "1010: from 10.1.0.0/16 iif br-lan [detached] lookup 101 proto 138",
      "1000: from all lookup main suppress_prefixlength 0 proto 138",
      "1020: from all to 2001:db8::1 fwmark 0x7 lookup 101 proto 138",
    ].join("\n");
    const areKept = async () => (await shown().catch(() => "")) === wanted;
    await soon(t, "they are there", areKept);
    await sh("a", "ip rule add priority 1005 lookup 55; ip rule del priority 1010; ip -6 rule del priority 1020");
    await soon(t, "they come back", areKept);
    await lab.act({ kill: "a" });
    t.equal(await shown(), wanted, "they outlive a crash, as the routes do");
    await lab.act({ start: "a" });
    await until("it runs again", () => lab.ask("a", "status").catch(() => false));
    t.equal(await shown(), wanted);
    await lab.act({ stop: "a" });
    t.equal(await sh("a", "ip rule | cut -d: -f1 | xargs"), "0 1005 32766 32767", "and only they go with the daemon");
    t.notMatch(lab.log("a"), "policy routing");
  },
);

t.test("a pattern follows interfaces, and a cable has its port's speed", needsNamespaces, async (t) => {
  const config = { ...QUICK, interfaces: { "mesh*": {} }, metric: { type: "dat", bitrate: "auto" } };
  const lab = await labFor(t, "netns", { defaults: { config }, links: ["a:mesh0 -- b:mesh0 -- c:mesh0"] });
  const sh = shellIn(lab);
  const converges = () => passes(t, lab, { expect: "converged", within: "60s" });
  const names = async () => (await lab.ask("a", "status")).interfaces.map(({ name }) => name).join();
  await converges();
  await soon(t, "a veth is 10 Gbit/s", async () => (await lab.ask("a", "links"))[0].inMetric === datMetric(1, 10e9));
  await lab.act({ remove: "a:mesh0" });
  await soon(t, "the pattern waits", async () => (await names()) === "mesh*");
  await sh("a", "ip link add mesh1 type veth peer name other");
  await lab.act({ create: "a:mesh0" });
  await converges();
  t.equal((await names()).split(",").sort().join(), "mesh0,mesh1");
  t.equal(
    await sh("a", "cat /proc/sys/net/ipv4/conf/mesh1/accept_local /proc/sys/net/ipv4/conf/other/accept_local"),
    "1\n0",
  );
});

t.test("an address that is not announced is still known to be ours", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", {
    families: ["ipv4"],
    defaults: { config: QUICK },
    nodes: {
      a: { config: { interfaces: { "lan*": { manet: false, announce: [{ deny: true }] } } } },
      b: { addresses: ["10.0.0.2", "10.0.0.22"] },
      c: { addresses: ["10.0.0.3"] },
    },
    links: ["a -- b -- c"],
  });
  const sh = shellIn(lab);
  await sh("a", "ip link add lan0 up type veth peer name far; ip link set far up; ip address add 10.0.0.2 dev lan0");
  await soon(t, "routes go by the neighbour's other address", async () =>
    /10\.0\.0\.3 via 10\.0\.0\.22/.test(await sh("a", "ip route")),
  );
});

t.test("a TUN device has no speed, whatever its driver says", needsTunDevice, async (t) => {
  const lab = await labFor(t, "netns", { nodes: { a: { router: "none" } } });
  await shellIn(lab)("a", "ip tuntap add tun0 mode tun; ip link set tun0 up");
  const { namespace } = lab.labState.testbed.node("a").network;
  t.strictSame(
    namespace.enter(() => ["tun0", "eth0", "none"].map(cableSpeed)),
    [undefined, 10e9, undefined],
  );
});

const needsWireGuard = {
  skip:
    needsRoot.skip ||
    needsTunDevice.skip ||
    (!(findProgram("wg") && findProgram("wireguard-go")) && "needs wireguard-go and wireguard-tools"),
};

t.test("a WireGuard hub joins its two peers", needsWireGuard, async (t) => {
  const NUMBERS = { hub: 1, east: 2, west: 3 };
  const tunnelled = (node) => [`10.8.0.${NUMBERS[node]}`, `fd08::${NUMBERS[node]}`];
  const peersOf = (node) => (node === "hub" ? ["east", "west"] : ["hub"]);
  const lan = (node) => [`192.168.${NUMBERS[node]}.0/24`, `2001:db8:${NUMBERS[node]}::/48`];
  const nodeFor = (node) => ({
    interfaces: { eth0: { addresses: [`172.16.0.${NUMBERS[node]}/24`] } },
    networks: lan(node),
    config: {
      ...QUICK,
      interfaces: {
        eth0: { manet: false, announce: [{ deny: true }] },
        "wg*": { peers: peersOf(node).flatMap(tunnelled) },
      },
    },
  });
  const nodes = Object.keys(NUMBERS);
  const lab = await labFor(t, "netns", {
    nodes: Object.fromEntries(nodes.map((node) => [node, nodeFor(node)])),
    links: ["east -- hub -- west"],
  });
  const sh = shellIn(lab);
  const key = (node) => join(directory, node);
  const directory = scratch(t);
  for (const node of nodes) await sh(node, `umask 077; wg genkey | tee ${key(node)} | wg pubkey >${key(node)}.pub`);
  for (const node of nodes) {
    const allowed = (peer) => (node === "hub" ? [...tunnelled(peer), ...lan(peer)] : ["0.0.0.0/0", "::/0"]);
    const peers = peersOf(node).map(
      (peer) => `peer $(cat ${key(peer)}.pub) endpoint 172.16.0.${NUMBERS[peer]}:51820 allowed-ips ${allowed(peer)}`,
    );
    const [ipv4, ipv6] = tunnelled(node);
    // Its control socket is named after the interface alone, so each gets a /run of its own.
    const script = `mount -t tmpfs none /run
      (until [ -S /run/wireguard/wg0.sock ]; do sleep 0.1; done
       wg set wg0 listen-port 51820 private-key ${key(node)} ${peers.join(" ")}
       ip address add ${ipv4}/24 dev wg0; ip address add ${ipv6}/64 dev wg0; ip link set wg0 up) &
      exec wireguard-go --foreground wg0`;
    const { namespace } = lab.labState.testbed.node(node).network;
    const tunnel = spawnIn(namespace, ["unshare", "--mount", "sh", "-ec", script], { stdio: "ignore" });
    t.teardown(() => tunnel.kill());
  }
  for (const [source, target] of [
    ["192.168.2.1", "192.168.3.1"],
    ["2001:db8:2::1", "2001:db8:3::1"],
    ["fd08::2", "fd08::3"],
  ]) {
    const ping = async () => (await lab.run("east", ["ping", "-c1", "-W1", "-I", source, target])).exitCode === 0;
    await soon(t, `${source} reaches ${target}`, ping);
  }
  t.match(await sh("east", "ip route get 192.168.3.1"), "via 10.8.0.1 dev wg0");
  t.equal((await lab.ask("hub", "links")).filter(({ status }) => status === "symmetric").length, 4);

  await lab.act({ reload: "east", config: { interfaces: { "wg*": { peers: ["hub", "west"].flatMap(tunnelled) } } } });
  await lab.step({ wait: "2s" });
  t.strictSame(
    (await lab.ask("west", "links"))
      .flatMap(({ addresses }) => addresses)
      .filter((one) => !one.startsWith("fe80"))
      .sort(),
    tunnelled("hub"),
    "the hub forwards no HELLO",
  );
  await lab.act({ stop: "west" });
  await soon(t, "a peer that stops is forgotten", async () => !(await sh("east", "ip route")).includes("192.168.3.0"));
});
