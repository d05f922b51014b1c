// One gateway, run once by olsrd2 on its own file and once by manetd on what --convert makes of that.
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { execa } from "execa";
import t from "tap";
import { labFor, ROOT, scenarioFile, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { needsOlsrd2 } from "../../support/olsrd2.js";
import { shell } from "../../support/verdicts.js";
import { until } from "../../support/waiting.js";

const MANETD = [process.execPath, join(ROOT, "dist/bin/manetd.cjs")];

const GATEWAY = `
[global]
  lockfile -
[olsrv2]
  tc_interval 1
  nhdp_routable yes
  originator 10.255.0.1
  originator fd00::1
  lan 192.0.2.77/24 metric=5
  routable_acl -10.99.0.0/16
  routable_acl -169.254.0.0/16
  routable_acl -fe80::/10
  routable_acl default_accept
[olsrv2_lan=clients]
  prefix 2001:db8:1::/48
[domain=0]
  table 111
  distance 7
[route_modifier=uplinks]
  matches default_accept
  prefix_length 0
  table 112
[lan_import=office]
  interface lan0
  table 254
  matches -172.16.9.0/24
  matches 172.16.0.0/12
  matches first_reject
[interface]
  hello_interval 0.5
[interface=lo]
  ifaddr_filter 10.255.0.0/16
[interface=eth0]
  l2default rx_bitrate 1M
[interface=eth1]
  l2default rx_bitrate 1G
`;

const PEER = ["[olsrv2]", "tc_interval 1", "[interface]", "hello_interval 0.5", "l2default rx_bitrate 1M"];

const SETUP = [
  "ip addr add 10.255.0.1/32 dev lo",
  "ip addr add 10.254.0.1/32 dev lo",
  "ip route add 172.16.1.0/24 dev lan0",
  "ip route add 172.16.9.0/24 dev lan0",
  "ip route add 203.0.113.0/24 dev lan0",
  "ip rule add priority 100 lookup 111",
  "ip rule add priority 40000 lookup 112",
];

const NODES = ["gw", "a", "b", "c"];

async function startMesh(t, command) {
  const lab = await labFor(t, "netns", {
    defaults: { router: "olsrd2" },
    nodes: {
      gw: { router: { command }, start: "manual", interfaces: { eth0: {}, eth1: {}, lan0: { manet: false } } },
      a: { config: { olsrd2: [...PEER, "[interface=eth1]", "l2default rx_bitrate 1G"] } },
      b: { config: { olsrd2: PEER } },
      c: { config: { olsrd2: PEER }, networks: ["0.0.0.0/0", "::/0", "198.51.100.0/24", "10.99.1.0/24"] },
    },
    links: ["gw:eth0 -- a:eth0", "gw:eth1 -- a:eth1", "gw:eth0 -- b -- c"],
  });
  await lab.act(shell("gw", SETUP.join(" && ")));
  await lab.act({ start: "gw" });
  return lab;
}

/** All that the daemons put in any table. The source address is left out: the conversion says that it differs. */
async function routesOf(lab) {
  const lines = [];
  for (const node of NODES) {
    for (const family of ["-4", "-6"]) {
      const { output } = await lab.run(node, ["ip", "-j", family, "route", "show", "table", "all", "proto", "100"]);
      for (const { dst, gateway, dev, table = "main", metric } of JSON.parse(output))
        lines.push(`${node} ${family} ${dst} via ${gateway} dev ${dev} table ${table} metric ${metric}`);
    }
  }
  return lines.sort();
}

const EXPECTED = [
  /^gw -4 198\.51\.100\.0\/24 via 10\.0\.0\.3 dev eth0 table 111 metric 7$/,
  /^gw -4 10\.0\.0\.2 via 10\.1\.0\.2 dev eth1 table 111 /,
  /^gw -4 default via 10\.0\.0\.3 dev eth0 table 112 metric 7$/,
  /^gw -6 default .* table 112 /,
  /^a -4 192\.0\.2\.0\/24 via 10\.1\.0\.1 dev eth1 /,
  /^a -4 10\.99\.1\.0\/24 /,
  /^c -4 172\.16\.1\.0\/24 /,
  /^c -4 10\.255\.0\.1 /,
  /^c -6 2001:db8:1::\/48 /,
];
const HELD_BACK = /^gw -4 10\.99\.| (?:172\.16\.9\.0|203\.0\.113\.0|10\.254\.0\.1)\b/;

t.test(
  "a gateway with two interfaces and a policy table has the same routes, and gives the others the same",
  { skip: needsOlsrd2.skip || needsNamespaces.skip },
  async (t) => {
    const original = scenarioFile(t, GATEWAY, "olsrd2.conf");
    const { stdout } = await execa(MANETD[0], [MANETD[1], "--convert", original]);
    const [converted, state] = [scenarioFile(t, stdout, "manetd.yaml"), scratch(t)];
    const labs = [
      await startMesh(t, [process.env.MANETLAB_OLSRD2, "--load", original]),
      await startMesh(t, [...MANETD, "--config", converted, "--state-dir", state, "--socket", join(state, "socket")]),
    ];

    let [theirs, ours, rounds] = [[], [], 0];
    const lacking = () => EXPECTED.filter((pattern) => !theirs.some((route) => pattern.test(route)));
    const haveSettled = async () => {
      [theirs, ours] = await Promise.all(labs.map(routesOf));
      rounds = lacking().length === 0 && isDeepStrictEqual(ours, theirs) ? rounds + 1 : 0;
      return rounds === 5;
    };
    await t.resolves(until("the routes agree five times in a row", haveSettled, 1000));
    t.same(lacking(), [], "olsrd2 does what the file says");
    t.same(ours, theirs, `all ${theirs.length} routes`);
    t.notMatch(ours.join("\n"), new RegExp(HELD_BACK, "m"));
    t.match(
      await labs[1].run("gw", ["ping", "-c1", "-W5", "198.51.100.1"]),
      { exitCode: 0 },
      "the old rules still lead there",
    );
  },
);
