import t from "tap";
import { allowsPrefix, matchesPrefix } from "#daemon/protocols/common/prefix-filter.js";
import { convert } from "../../support/conversions.js";

const onRadio = (t, ...lines) => convert(t, lines, "wlan0");

t.test("olsrd2's defaults that decide between routes are kept, and the others are named", async (t) => {
  const { written, notes } = convert(t, ["[interface=wlan0]", "[interface=eth0]", "[interface=lo]"]);
  t.strictSame(written, {
    version: 1,
    interfaces: { wlan0: { metric: { type: "dat", bitrate: "auto" } }, eth0: {}, lo: { manet: false } },
    olsrv2: { claimSourceSpecific: "always" },
    kernel: { protocol: 100, metric: 2 },
  });
  t.match(notes, /^:2: \[interface=eth0\]: taken for a cable/m);
  for (const key of ["hello_validity", "tc_validity", "originator", "nhdp_routable", "srcip_routes"])
    t.match(notes, new RegExp(`^: ${key}: `, "m"));
});

t.test("the last value counts, and a named section inherits each key whole", async (t) => {
  const { written, notes } = convert(t, [
    ...["[interface]", "hello_interval 9", "hello_interval 1", "ifaddr_filter 10.0.0.0/8", "hello_validity 7"],
    ...["[interface=a]", "hello_validity 8", "[Interface=b]", "HELLO_INTERVAL 500m", "ifaddr_filter fd00::/8"],
    ...["[interface=B]", "hello_validity 3"],
  ]);
  t.strictSame(written.interfaces, {
    a: { nhdp: { helloInterval: "1s", helloHoldTime: "8s" }, announce: [{ prefix: "10.0.0.0/8" }] },
    b: { nhdp: { helloInterval: "500ms", helloHoldTime: "3s" }, announce: [{ prefix: "fd00::/8" }] },
  });
  t.notMatch(notes, "hello_validity");
});

t.test("timers, and willingness", async (t) => {
  const lines = ["[olsrv2]", "tc_interval 2", "forward_hold_time 50", "processing_hold_time 40"];
  const { written, notes } = onRadio(t, ...lines, "advertisement_hold_time_factor 4", "[nhdp]", "willingness 15");
  t.has(written.olsrv2, {
    tcInterval: "2s",
    tcHoldTime: "300s",
    forwardedHoldTime: "50s",
    processedHoldTime: "40s",
    advertisedHoldTime: "8s",
    willingness: { flooding: 15, routing: 7 },
  });
  t.match(notes, "crashes olsrd2");
  t.throws(() => onRadio(t, "[interface]", "hello_interval 30"), /:2: .*valid for 20s, and sent only every 30s/);
});

t.test("routable_acl gives the verdicts that olsrd2 gives", async (t) => {
  const routes = ["10.1.0.0/16", "10.2.0.0/16", "192.0.2.1", "0.0.0.0/0", "fd00::1"];
  for (const [list, accepted] of [
    ["10.0.0.0/8", "10.1.0.0/16 10.2.0.0/16"],
    ["-10.1.0.0/16 10.0.0.0/8", "10.1.0.0/16 10.2.0.0/16"],
    ["10.0.0.0/8 -10.1.0.0/16 first_reject", "10.2.0.0/16"],
    ["-10.1.0.0/16", ""],
    ["default_reject default_accept", ""],
    ["-0.0.0.0/0 -::1 default_accept", "fd00::1"],
    ["-0.0.0.0/32 default_accept", "10.1.0.0/16 10.2.0.0/16 192.0.2.1 fd00::1"],
    ["+10.1.0.0/16 -10.0.0.0/8 default_accept", "10.1.0.0/16 192.0.2.1 0.0.0.0/0 fd00::1"],
    ["-127.0.0.1/8 -fe80::/10 default_accept", routes.join(" ")],
  ]) {
    const { accept = [] } = onRadio(t, "[olsrv2]", ...list.split(" ").map((one) => `routable_acl ${one}`)).config;
    t.equal(routes.filter((route) => allowsPrefix(accept, route)).join(" "), accepted, list);
  }
});

t.test("a family is off where no interface can bind to it", async (t) => {
  const noIpv4 = ["bindto -0.0.0.0/0", "bindto -::1/128", "bindto default_accept"];
  const single = onRadio(t, "[interface]", ...noIpv4, "[olsrv2]", "lan 192.0.2.0/24", "originator -0.0.0.0/0");
  t.same([single.written.families, single.config.networks], [["ipv6"], []]);
  t.match(single.notes, /:6: .*left out: no interface runs IPv4/);
  t.same(onRadio(t, "[interface]", "bindto 10.0.0.0/8").written.families, ["ipv4"]);
  const mixed = onRadio(t, "[interface=eth0]", ...noIpv4);
  t.same(mixed.config.families, ["ipv4", "ipv6"]);
  t.match(mixed.notes, /:4: \[interface=eth0\] bindto: no equivalent: IPv4/);
  t.throws(() => onRadio(t, "[interface]", "bindto default_reject"), /no address of either family/);
});

t.test("an originator filter carries over where it names one address", async (t) => {
  const { written, notes } = onRadio(t, "[olsrv2]", "originator 10.9.0.1/32", "originator fd00::/8");
  t.same(written.originators, ["10.9.0.1"]);
  t.match(notes, /:3: .*no equivalent for IPv6/);
});

t.test("both spellings of a network have their own defaults", async (t) => {
  const { written, notes } = onRadio(
    t,
    ...["[olsrv2]", "lan 192.0.2.9/24", "lan ::/0 src=2001:db8::/48 metric=9 dist=3", "lan 10.5.0.0/16 domain=1"],
    ...["[olsrv2_lan=a]", "prefix 0.0.0.0/0", "[olsrv2_lan=b]", "prefix 192.0.2.0/24"],
  );
  t.strictSame(written.networks, [
    { prefix: "192.0.2.0/24", metric: 1, distance: 2 },
    { prefix: "::/0", from: "2001:db8::/48", metric: 9, distance: 3 },
    { prefix: "0.0.0.0/0", metric: 2, distance: 1 },
  ]);
  t.match(notes, /:4: .*domain 1 alone\n:7: .*announced already/);
});

t.test("lan_import announces what any section accepts", async (t) => {
  const { config, notes } = onRadio(
    t,
    ...["[lan_import=most]", "matches -10.1.0.0/16", "matches default_accept", "max_prefix_length 24"],
    ...["[lan_import=some]", "matches 10.1.2.0/24", "matches -10.0.0.0/8", "table 254"],
    ...["[lan_import=uplink]", "matches 0.0.0.0/0", "prefix_length 0", "interface wan0", "table 9", "protocol 16"],
    ...["[lan_import=cheap]", "metric 5", "[olsrv2_l2import=lan-up*]", "metric 1k"],
  );
  const ruleFor = (route) => config.redistribute.find((rule) => matchesPrefix(rule, route));
  const routes = ["10.1.2.0/24", "10.1.3.0/24", "10.2.0.0/16", "10.2.0.0/25"];
  t.same(
    routes.filter((route) => ruleFor(route)?.deny === false),
    ["10.1.2.0/24", "10.2.0.0/16"],
  );
  t.has(ruleFor("0.0.0.0/0"), { interface: "wan0", table: 9, protocol: 16, metric: 1000, distance: 2 });
  t.match(notes, /^:1: .*reads every table.*\n:15: .*left out: .*kernel metric/);
});

t.test("tables, and further domains", async (t) => {
  const { written, notes } = onRadio(
    t,
    ...["[domain]", "table 111", "protocol 4", "distance 9", "[domain=0]", "[domain=1]", "table 112", "metric -"],
    ...["[domain=2]", "[route_modifier=a]", "matches 0.0.0.0/32", "table 200", "metric 5"],
    ...["[route_modifier=b]", "matches 10.0.0.0/8", "table 200"],
  );
  t.strictSame(written.kernel, { table: 111, metric: 9, defaultRouteTable: 200 });
  const interfaces = { wlan0: { metric: { type: "fixed", value: 16_776_960 } } };
  t.strictSame(written.topologies, { domain1: { metricType: 1, table: 112, willingness: 7, interfaces } });
  t.match(notes, /:2: .*ip rules.*\n:3: .*left out.*\n:9: .*left out.*\n:10: .*IPv6.*\n:13: .*\n:14: .*left out/);
  t.has(onRadio(t, "[domain=3]").written.olsrv2, { metricType: 3 });
});

t.test("link metrics", async (t) => {
  const metricOf = (...lines) => convert(t, ["[interface=eth0]", ...lines]).written.interfaces.eth0.metric;
  t.same(metricOf("rx_bitrate 1.5G"), { type: "dat", bitrate: "1.5Gbit" });
  t.same(metricOf("l2default rx_bitrate 10000000"), { type: "dat", bitrate: "10Mbit" });
  t.same(metricOf("[global]", "plugin eth_listener"), { type: "dat", bitrate: "auto" });
  t.equal(metricOf("rx_bitrate 1M 02:00:00:00:00:01", "l2default tx_bitrate 1M"), undefined);
  t.same(metricOf("constant_metric - 700", "constant_metric 10.0.0.2 50", "constant_metric 60 10.0.0.3"), {
    type: "fixed",
    value: 700,
    neighbors: { "10.0.0.2": 50, "10.0.0.3": 60 },
  });
});

t.test("the transport, sysctls, hysteresis and DLEP", async (t) => {
  const { written } = onRadio(
    t,
    ...["[interface]", "rawip yes", "ignore_mesh 1", "[hysteresis_olsrv1]", "accept 0.9"],
    ...["[dlep_router=wlan0]", "datapath_if eth3", "connect_to 192.168.7.1", "udp_mode none"],
  );
  t.has(written, {
    transport: "ip",
    kernel: { sysctls: false },
    nhdp: { linkQuality: { accept: 0.9, reject: 0.3, gain: 0.25 } },
    dlep: { interfaces: { wlan0: { via: "eth3", peers: [{ address: "192.168.7.1" }], discovery: false } } },
  });
  t.match(onRadio(t, "[interface=eth0]", "rawip yes").notes, /:2: .*rawip: left out/);
});

t.test("all that is not converted is listed with its line, and without its value", async (t) => {
  const { notes, yaml } = onRadio(
    t,
    ...["[mesh]", "port 698", "ip_proto 138", "[interface]", "acl 10.0.0.0/8", "[mine]", "password hunter2"],
    ...["[olsrv2_lan]", "prefix 10.0.0.0/8"],
  );
  t.same(notes.match(/^:\d+/gm), [":2", ":5", ":7", ":8"]);
  t.match(yaml, /^# Line 5, \[interface\] acl: no equivalent: .*firewall/m);
  t.notMatch(yaml + notes, "hunter2");
});
