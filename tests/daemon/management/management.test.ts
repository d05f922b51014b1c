// manetctl's commands, against simulated routers.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { parse } from "yaml";
import { Source } from "#daemon/input/source.js";
import { formatAnswer } from "#daemon/management/answer-text.js";
import { argumentsOf } from "#daemon/management/command-words.js";
import { answersOf } from "#daemon/management/control-client.js";
import { serveControl } from "#daemon/management/control-server.js";
import { respond } from "#daemon/management/control-session.js";
import { runningConfig } from "#daemon/management/running-config.js";
import { resolveSettings } from "#daemon/management/resolve-settings.js";
import { changedSettings } from "#daemon/router/config.js";
import { manetlab, passes, scratch } from "../../support/labs.js";
import { tryChanges } from "../../support/random-changes.js";
import { expectThat, simulate } from "../../support/simulation.js";
import { changesOf } from "../../support/changes.js";

const needsPromtool = { skip: (await execa("promtool", ["--version"], { reject: false })).failed && "needs promtool" };

async function converged(t, scenario) {
  const lab = await simulate(t, { links: ["a -- b -- c -- d -- e"], ...scenario });
  await expectThat(t, lab, "converged", { within: "90s", for: "15s" });
  /** As on the command line. */
  const ctl = (node, line) => {
    const [command, ...words] = line.split(" ");
    return lab.ask(node, command, ...argumentsOf(command, words));
  };
  return { lab, ctl };
}

t.test("every set of RFC 6130 and RFC 7181 is a table", async (t) => {
  const { lab, ctl } = await converged(t, {
    nodes: { c: { networks: ["192.0.2.0/24"] }, d: { networks: ["198.51.100.0/24"] } },
  });
  const firstRows = {
    interfaces: { name: "eth0", manet: true, addresses: [lab.addressOf("c")], helloInterval: 2 },
    links: { status: "symmetric", heardFor: Number, symmetricFor: Number, validFor: Number, inMetric: Number },
    "two-hop": { address: String, via: Array, validFor: Number, inMetric: Number, outMetric: Number },
    neighbors: { originator: String, symmetric: true, willRouting: 7, routingSelector: true, advertised: true },
    originators: { address: lab.addressOf("c"), current: true, ansn: Number },
    networks: { prefix: "192.0.2.0/24", distance: 1, metric: 1 },
    routers: { originator: String, ansn: Number, validFor: Number },
    topology: { from: String, to: String, metric: Number, ansn: Number, validFor: Number },
    routes: { destination: String, nextHop: String, hops: Number },
    received: { interface: "eth0", type: 1, originator: String, sequenceNumber: Number, validFor: Number },
    processed: { type: 1, originator: String, sequenceNumber: Number, validFor: Number },
    forwarded: { type: 1, originator: String, sequenceNumber: Number, validFor: Number },
  };
  for (const [table, row] of Object.entries(firstRows))
    t.match(await ctl("c", table), [{ family: "ipv4", ...row }], table);
  t.same(new Set((await ctl("c", "topology")).map(({ kind }) => kind)), new Set(["router", "address", "network"]));
  t.match(formatAnswer("routers", [], await ctl("c", "routers")), /^FAMILY +ORIGINATOR +ANSN +VALID-FOR\nipv4 +10\./);

  const address = lab.addressOf("c");
  lab.labState.testbed.node("c").changeAddress("eth0", "add", "10.9.9.9");
  lab.labState.testbed.node("c").changeAddress("eth0", "remove", address);
  await lab.wait("2s");
  t.match(await ctl("c", "removed-addresses"), [{ address, validFor: Number }]);
  t.match(await ctl("c", "originators"), [{ address: "10.9.9.9" }, { address, current: false, validFor: Number }]);
  await passes(t, lab, { expect: { manetctl: { node: "b", command: "lost-neighbors", shows: { address } } } });
  t.has(
    (await ctl("c", "tables")).map(({ table }) => table).sort(),
    [...Object.keys(firstRows), "lost-neighbors", "removed-addresses"].sort(),
  );
});

t.test("get gives what is in force, set changes it, and what follows from a setting follows", async (t) => {
  const { ctl } = await converged(t, { links: ["a -- b"], defaults: { config: { olsrv2: { willingness: 9 } } } });
  const get = (...keys) => Promise.all(keys.map((key) => ctl("a", `get ${key}`)));
  t.same(await get("nhdp.helloHoldTime", "olsrv2.tcInterval", "metric.bitrate", "kernel.table"), [
    "6s",
    "5s",
    "1kbit",
    254,
  ]);
  await ctl(
    "a",
    "set NHDP.hellointerval 1s metric.bitrate 54Mbit olsrv2.willingness.flooding 3 metric.neighbors.10.0.0.2 2Mbit",
  );
  t.same(
    await get(
      "interfaces.eth0.nhdp.helloHoldTime",
      "interfaces.eth0.metric.bitrate",
      "olsrv2.willingness",
      "metric.neighbors",
    ),
    ["3s", "54Mbit", { flooding: 3, routing: 9 }, { "10.0.0.2": "2Mbit" }],
  );
  t.match(formatAnswer("get", ["nhdp"], await ctl("a", "get nhdp")), /^nhdp.helloInterval +1s$/m);
  await ctl("a", "add interface eth0.100 nhdp.helloInterval 4s");
  await ctl("a", "set interfaces.eth0.100.nhdp.linkHoldTime 9s");
  t.same((await ctl("a", "config")).interfaces["eth0.100"], { nhdp: { helloInterval: "4s", linkHoldTime: "9s" } });
  await ctl("a", "unset nhdp.helloInterval");
  t.same(await get("nhdp.helloInterval"), ["2s"]);
  t.same(await ctl("a", "reload"), { changed: ["interfaces", "olsrv2"] });
  t.same(await get("metric.bitrate"), ["1kbit"]);
});

t.test("a reload names the run-time changes that it undoes, but not those that the file has by then", async (t) => {
  const { lab, ctl } = await converged(t, { links: ["a -- b"] });
  const warnings = () => lab.log("a").match(/warn.*/g) ?? [];
  await ctl("a", "set nhdp.helloInterval 1s olsrv2.tcInterval 4s");
  await ctl("a", "add network 192.0.2.0/24");
  t.same(warnings(), []);
  await lab.act({ reload: "a", config: { nhdp: { helloInterval: "1s" }, log: "info" } });
  await lab.wait("1s");
  t.match(warnings(), [/set at run time, which is undone: networks, olsrv2.tcInterval$/]);
  t.same([await ctl("a", "get olsrv2.tcInterval"), await ctl("a", "networks")], ["5s", []]);
  await ctl("a", "reload");
  t.equal(warnings().length, 1);
});

t.test("all that get shows, set takes back", async (t) => {
  const config = {
    nhdp: { linkQuality: true, adaptive: true },
    networks: ["192.0.2.0/24"],
    prometheus: true,
    snmp: {},
  };
  const { lab, ctl } = await converged(t, { links: ["a -- b"], nodes: { a: { config } } });
  const all = await ctl("a", "get");
  t.same(await lab.ask("a", "set", ...Object.entries(all).flat()), { changed: [] });
  t.same(await ctl("a", "get"), all);
});

t.test("get shows topologies by name and a keyword as it was written", async (t) => {
  const written = {
    interfaces: ["eth0"],
    topologies: { voice: { metricType: 1, dscp: "ef" } },
    autoconf: { method: "perkins", prefix: "draft" },
  };
  const settings = resolveSettings(new Source("test", written));
  const all = runningConfig(settings);
  t.match(all, { topologies: { voice: { metricType: 1, table: 7701 } }, autoconf: { prefix: "draft" } });
  t.same(changedSettings(settings.config, resolveSettings(new Source("test", all)).config), []);
});

t.test("a bad change is refused whole, and says why", async (t) => {
  const { lab, ctl } = await converged(t, { links: ["a -- b"] });
  const before = await ctl("a", "get");
  for (const [line, reason] of [
    ["set log debug nhdp.helloHoldTime 1s", /must not exceed helloHoldTime/],
    ["set log debug nhdp.helloInterval 2", /needs a unit/],
    ["set nhdp.helloIntervall 1s", /no setting "nhdp.helloIntervall".*"helloInterval"/],
    ["set interfaces.eht0.nhdp.helloInterval 1s", /no interface "eht0"/],
    ["set log debug security.keys [{file:\t/nowhere/key}]", /nowhere\/key/],
    ["set __proto__.log debug", /no setting/],
    ["set log", /takes KEY VALUE/],
    ["get constructor", /no setting/],
    ["unset networks.0", /no entry "0"/],
    ["add network 192.0.2.1/24", /host bits/],
    ["add netwrok 192.0.2.0/24", /did you mean "network"/],
    ["add interface eth0", /already/],
    ["remove network 192.0.2.0/24", /is not among/],
    ["remove interface eth0", /no MANET interface/],
    ["routes now", /takes no arguments/],
    ["netjson ipv6", /needs OLSRv2/],
  ])
    await t.rejects(ctl("a", line), reason, line);
  t.same(await ctl("a", "get"), before);
  t.match(lab.log("a"), "error the old settings stay");
  await expectThat(t, lab, "converged", { for: "10s" });
});

t.test("if a new protocol cannot start, the old settings run on, with their routes", async (t) => {
  const { lab, ctl } = await converged(t, { links: ["a -- b -- c"] });
  const seen = changesOf(lab).routes.length;
  lab.labState.testbed.node("b").daemon.host.openFacility = () => {
    throw new Error("no TUN device");
  };
  await t.rejects(ctl("b", "set smf {} kernel.metric 9"), /no TUN device/);
  await expectThat(t, lab, "converged", { for: "60s" });
  t.same((await ctl("b", "status")).protocols, ["nhdp", "olsrv2"]);
  t.same(
    [
      changesOf(lab)
        .routes.slice(seen)
        .filter(({ route }) => !route),
      await ctl("b", "get kernel.metric"),
    ],
    [[], 2048],
  );
});

t.test("random changes beside other protocols lose no route, and end converged", async (t) => {
  for (const seed of [1, 2]) t.equal(await tryChanges(seed, 6), undefined);
});

t.test("no router anywhere loses a route while a relay's settings change, by set or by reload", async (t) => {
  const { lab } = await converged(t, { families: ["ipv4", "ipv6"] });
  const seen = changesOf(lab).routes.length;
  const changes = [
    "set nhdp.helloInterval 20s olsrv2.tcInterval 30s",
    "set nhdp.helloInterval 200ms olsrv2.tcInterval 500ms",
    "set olsrv2.hopLimit [255,2] olsrv2.willingness 12 olsrv2.dualStack false olsrv2.advertise all",
    "set metric hop-count nhdp.linkQuality true nhdp.adaptive true",
    ["set", "metric", { type: "dat", memoryLength: 8 }],
    "add interface eth9",
    "reload",
    "set kernel.metric 100",
  ];
  for (const command of changes) {
    await lab.act({ manetctl: { node: "c", command } });
    await lab.wait("70s");
  }
  await lab.act({ reload: "c", config: { nhdp: { helloInterval: "10s" } } });
  await lab.wait("70s");
  const lost = changesOf(lab)
    .routes.slice(seen)
    .filter(({ route }) => !route);
  t.same(lost, []);
  t.same([lab.faults(), lab.routes("c").filter(({ metric }) => metric === 100)], [[], []]);
});

const MESH = {
  links: ["a -- b -- c", "d -- e -- f", "g -- h -- i", "a -- d -- g", "b -- e -- h", "c -- f -- i"],
  nodes: { e: { networks: ["192.0.2.0/24"] } },
};

t.test("in a mesh, a change of willingness or metric moves routes and drops none", async (t) => {
  const { lab, ctl } = await converged(t, MESH);
  const seen = changesOf(lab).routes.length;
  for (const [node, line] of [
    ...[..."ebdfh"].map((node) => [node, "set olsrv2.willingness 1"]),
    ["e", "set olsrv2.willingness 14"],
    ["e", "set metric {type:\tfixed,value:\t16000000}"],
    ["e", "set metric hop-count"],
    ["e", "reload"],
  ]) {
    await ctl(node, line);
    await lab.wait("12s");
  }
  const changes = changesOf(lab).routes.slice(seen);
  t.ok(changes.length > 0);
  t.same([changes.filter(({ route }) => !route), lab.faults()], [[], []]);
  // A former selector's removal is no news, and waits for the next TC.
  await lab.wait("60s");
  for (const node of "abcdefghi")
    for (const { advertised, routingSelector } of await ctl(node, "neighbors"))
      t.equal(advertised, routingSelector, "a former selector is advertised no longer");
});

t.test("a new originator address is taken at run time, and costs only the route to the old one", async (t) => {
  const { lab, ctl } = await converged(t, MESH);
  const seen = changesOf(lab).routes.length;
  const given = ["10.99.0.1", "10.99.0.2", "10.99.0.3"];
  for (const [index, address] of given.entries()) {
    await ctl("e", `set originators [${address}]`);
    await lab.wait("12s");
    const [current, ...former] = await ctl("e", "originators");
    t.match([current, former.at(-1)], [{ address }, { address: given[index - 1] ?? lab.addressOf("e") }]);
    t.ok((await ctl("a", "routers")).some(({ originator }) => originator === address));
  }
  await ctl("e", "unset originators");
  await expectThat(t, lab, "converged");
  const lost = changesOf(lab)
    .routes.slice(seen)
    .filter(({ route }) => !route);
  t.same(new Set(lost.map(({ destination }) => destination)), new Set(given));
});

t.test("an interface can be added and removed while the links of the others stay", async (t) => {
  const { lab, ctl } = await converged(t, { links: ["a -- b", "b:eth1 -- c"] });
  const [a, c] = [lab.addressOf("a"), lab.addressOf("c")];
  const routes = (node, key, destination) => ({
    expect: { manetctl: { node, command: "routes", [key]: { destination } } },
    within: "4s",
  });
  const { uptimeSeconds } = await ctl("b", "status");
  await ctl("b", "remove interface eth1");
  await passes(t, lab, routes("c", "lacks", `${a}/32`));
  t.notOk(lab.routes("b").some(({ destination }) => destination === c));
  await ctl("b", "add interface eth1");
  await expectThat(t, lab, "converged");
  t.ok((await ctl("b", "status")).uptimeSeconds > uptimeSeconds);
  const history = await ctl("b", "history");
  t.same(
    history.filter((event) => event.interface === "eth0" && event.status === "lost"),
    [],
  );
  t.match(
    history.find(({ status }) => status === "lost"),
    { kind: "link.status", interface: "eth1", addresses: [c], time: /Z$/ },
  );
});

t.test("a reader of events that falls behind costs bounded memory, and is told what it missed", async (t) => {
  const { lab } = await converged(t, { links: ["a -- b"] });
  const { daemon } = lab.labState.testbed.node("a");
  const path = join(scratch(t), "control");
  const server = await serveControl(path, (client, line) => respond(client, line, daemon));
  t.teardown(() => server.close());
  let received = 0;
  for await (const { kind, count } of answersOf(path, "events", ["test"])) {
    if (kind === "events.missed") {
      t.ok(received < 2500 && received + count === 10_000, "about 1 MiB was kept", { received, count });
      break;
    }
    if (kind !== "events.begin") received++;
    else for (let sent = 0; sent < 10_000; sent++) daemon.router.events.emit("test.flood", { text: "x".repeat(1000) });
  }
});

t.test("the lab's manetctl step and expectation fail when they should", async (t) => {
  const { lab } = await converged(t, { links: ["a -- b"] });
  const node = "a";
  for (const step of [
    { manetctl: { node, command: "set log loud" } },
    { manetctl: { node, command: "set log warn", refused: "" } },
    { manetctl: { node, command: "set log loud", refused: "another reason" } },
    { expect: { manetctl: { node, command: "links", shows: { status: "lost" } } }, within: "1s" },
    { expect: { manetctl: { node, command: "links", lacks: { status: "symmetric" } } }, within: "1s" },
  ])
    t.equal((await lab.step(step)).passed, false, JSON.stringify(step));
});

t.test("manetlab imports one router's NetworkGraph, and the NetworkRoutes of all", async (t) => {
  const { lab, ctl } = await converged(t, { families: ["ipv4", "ipv6"], nodes: { e: { networks: ["192.0.2.0/24"] } } });
  const directory = scratch(t);
  const imported = async (documents) => {
    const files = documents.map((_, index) => join(directory, `${index}.json`));
    for (const [index, file] of files.entries()) writeFileSync(file, JSON.stringify(documents[index]));
    const { exitCode, stdout, stderr } = await manetlab(["import", ...files]);
    t.equal(exitCode, 0, "it is imported", { stderr });
    return parse(stdout);
  };
  const graph = await ctl("a", "netjson");
  t.match(graph, {
    type: "NetworkGraph",
    protocol: "olsrv2",
    version: String,
    metric: "dat",
    router_id: lab.addressOf("a"),
  });
  const scenario = await imported([graph]);
  t.match(JSON.stringify(scenario.nodes), "192.0.2.0/24");
  const tables = await Promise.all([..."abcde"].map((node) => ctl(node, "netjson routes ipv6")));
  t.match(tables[0], {
    type: "NetworkRoutes",
    routes: [{ destination: /\/128$/, next: /^fe80/, device: "eth0", cost: Number }],
  });
  for (const [family, { links }] of Object.entries({ ipv4: scenario, ipv6: await imported(tables) })) {
    const chain = [..."abcde"].map((node) => lab.addressOf(node, family).replace("::", "-"));
    const pairs = chain.slice(1).map((name, index) => [name, chain[index]].sort());
    t.same(links.map((link) => link.split(" -- ").sort()).sort(), pairs.sort());
  }
});

t.test("the metrics hold every counter and table, whichever protocol it is of", needsPromtool, async (t) => {
  const { lab, ctl } = await converged(t, { links: ["a -- b -- c"], defaults: { config: { smf: {} } } });
  const { router } = lab.labState.testbed.node("b").daemon;
  for (const counter of ["some.newThing", "some.new-thing"]) router.count(counter);
  const text = await ctl("b", "metrics");
  t.match(await execa("promtool", ["check", "metrics"], { input: text, reject: false }), { exitCode: 0, stderr: /^$/ });
  t.match(text, `\nmanetd_hello_sent_total ${(await ctl("b", "status")).counters["hello.sent"]}\n`);
  t.match(text, "\nmanetd_some_new_thing_total 2\n");
  t.match(text, 'manetd_protocol_info{protocol="smf"} 1');
  for (const { table, rows } of await ctl("b", "tables"))
    t.ok(text.includes(`manetd_table_rows{table="${table}",family="ipv4"} ${rows}\n`), table);
});
