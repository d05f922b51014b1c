// The daemon as the systemd unit runs it: an ordinary user with three capabilities.
import { once } from "node:events";
import { chmodSync, chownSync, cpSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { askDaemon } from "#daemon/management/control-client.js";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { labFor, passes, QUICK, ROOT, scratch } from "../../support/labs.js";
import { needsRoot } from "../../support/machine.js";
import { changesOf } from "../../support/changes.js";

const USER = 61_138;
const LATE_ADDRESS = "198.51.100.1";
const CAPABILITIES = "-all,+net_admin,+net_raw,+net_bind_service";
const as = (user) => ["setpriv", "--reuid", String(user), "--regid", String(user), "--clear-groups"];

t.test("a daemon without root", needsRoot, async (t) => {
  const config = {
    ...QUICK,
    nhdp: { ...QUICK.nhdp, helloHoldTime: "10s" },
    olsrv2: { tcInterval: "1s", tcHoldTime: "10s" },
  };
  const lab = await labFor(t, "netns", {
    families: ["ipv4"],
    defaults: { config },
    nodes: { a: { router: "none" } },
    links: ["a -- b", "a:eth1 -- c"],
  });
  const sh = async (script) => (await lab.run("a", ["sh", "-c", script])).output.trim();
  const eventually = (t, script) =>
    passes(t, lab, { run: { node: "a", command: ["sh", "-c", script] }, within: "60s" });

  // The checkout may be where another user cannot read.
  const home = scratch(t);
  chmodSync(home, 0o755);
  chownSync(home, USER, USER);
  for (const part of ["dist/bin", "node_modules/koffi", "node_modules/@koromix"])
    cpSync(join(ROOT, part), join(home, part), { recursive: true, dereference: true });
  const [file, socket] = [join(home, "manetd.json"), join(home, "control")];
  const write = (more) =>
    writeFileSync(file, JSON.stringify({ ...config, interfaces: ["eth0"], log: { format: "json" }, ...more }));
  const manetctl = [process.execPath, join(home, "dist/bin/manetctl.cjs"), "--socket", socket];
  const ctl = (...words) => execa(manetctl[0], [...manetctl.slice(1), ...words], { reject: false });
  const ask = (command, ...words) => askDaemon(socket, command, words);

  // As at boot, where an address comes after the daemon.
  write({ prometheus: { address: LATE_ADDRESS } });
  await sh("echo 0 >/proc/sys/net/ipv4/ip_forward");
  const daemon = spawnIn(
    lab.labState.testbed.node("a").network.namespace,
    [
      ...as(USER),
      ...["--no-new-privs", "--inh-caps", CAPABILITIES, "--ambient-caps", CAPABILITIES, "--bounding-set", CAPABILITIES],
      ...[
        process.execPath,
        join(home, "dist/bin/manetd.cjs"),
        "--config",
        file,
        "--state-dir",
        home,
        "--socket",
        socket,
      ],
    ],
    {},
  );
  const [b, c] = [lab.addressOf("b"), lab.addressOf("c")];

  await t.test("routes, sets the sysctls, and listens only for the routing protocol", async (t) => {
    await eventually(t, `ip route show ${b} | grep via`);
    t.equal(await sh("cat /proc/sys/net/ipv4/ip_forward"), "1");
    // This asks Node for its debugger. The answer shows that the signal has been dealt with.
    daemon.kill("SIGUSR1");
    await ask("status");
    t.same(
      [...new Set((await sh("ss -Hlntuw")).split("\n").map((line) => /^(\w+).*?:(\d+) /.exec(line).slice(1).join()))],
      ["udp,269"],
    );
  });

  await t.test("waits for the address of its metrics, and takes other changes meanwhile", async (t) => {
    t.same(await ask("set", "olsrv2.willingness", 8), { changed: ["olsrv2"] });
    await sh(`ip address add ${LATE_ADDRESS}/32 dev lo`);
    await eventually(t, `ss -Hltn | grep ${LATE_ADDRESS}:9138`);
  });

  await t.test("answers only the socket's owner", async (t) => {
    t.match(statSync(socket), { uid: USER, mode: 0o140600 });
    const [program, ...words] = as(USER + 1);
    t.match(await execa(program, [...words, ...manetctl, "status"], { reject: false }), {
      exitCode: 3,
      stderr: "the socket is for the user that runs manetd",
    });
  });

  await t.test("refuses a request that is not one", async (t) => {
    for (const line of ["{", "7", '{"command":"get","arguments":"log"}', '{"version":9,"command":"status"}']) {
      const [reply] = await once(connect(socket).end(line), "data");
      t.match(JSON.parse(reply), { error: String }, line);
    }
  });

  await t.test(
    "streams the events of an interface that is added, and takes its routes along when it goes",
    async (t) => {
      const follower = ctl("events", "route", "config", "--json");
      const lines = follower[Symbol.asyncIterator]();
      const next = async () => JSON.parse((await lines.next()).value);
      t.match(await next(), { kind: "events.begin" });
      t.match(await ctl("add", "interface", "eth1", "metric", "{type: fixed, value: 5}"), {
        stdout: "changed interfaces",
      });
      t.match(await next(), { kind: "config.changed", sections: ["interfaces"], time: /Z$/ });
      t.match(await next(), { kind: "route.add", destination: `${c}/32`, interface: "eth1" });
      follower.kill();
      await passes(t, lab, { expect: "converged" });
      await ask("remove", "interface", "eth1");
      await eventually(t, `test "$(ip route show proto 138 | cut -d' ' -f1)" = ${b}`);
    },
  );

  await t.test("serves metrics when told to, and refuses a whole change whose port is taken", async (t) => {
    const scrape = (path) =>
      sh(`node -e 'fetch("http://127.0.0.1:9138${path}").then(async (r) => console.log(r.status, await r.text()))'`);
    await ask("set", "prometheus", true);
    t.match(
      await scrape("/metrics"),
      /^200 [^]*manetd_symmetric_links{family="ipv4"} 1\n[^]*process_cpu_seconds_total/,
    );
    t.match(await ctl("set", "log.level", "debug", "prometheus.address", "192.0.2.1"), {
      exitCode: 2,
      stderr: "cannot serve metrics",
    });
    t.equal(await ask("get", "log.level"), "info");
    t.match(await scrape("/"), /^404/, "the old listener is back");
  });

  await t.test("goes back to its file on SIGHUP, and moves its routes with no gap", async (t) => {
    const seen = changesOf(lab).routes.length;
    write({ kernel: { metric: 77 } });
    daemon.kill("SIGHUP");
    await eventually(t, `test "$(ip route show ${b} | grep -o 'metric [0-9]*')" = 'metric 77'`);
    await eventually(t, 'test -z "$(ss -Hltn)"');
    t.same(
      changesOf(lab)
        .routes.slice(seen)
        .filter(({ node, destination, route }) => node === "a" && destination === b && !route),
      [],
    );
    await ask("set", "kernel.protocol", 99);
    await eventually(t, `test "$(ip -N route show ${b} | grep -o 'proto.*metric [0-9]*')" = 'proto 99 metric 77'`);
  });

  await t.test("logs JSON, and cleans up as it stops", async (t) => {
    daemon.kill("SIGTERM");
    const { exitCode, stderr } = await daemon;
    const entries = stderr.split("\n").map((line) => JSON.parse(line));
    t.match(
      entries.find(({ status }) => status === "symmetric"),
      { time: /Z$/, level: "info", protocol: "nhdp", addresses: [b] },
    );
    const troubles = entries.filter(({ level, message }) => level === "warn" && /cannot/.test(message));
    t.same([exitCode, troubles.map(({ message }) => message.split(",")[0])], [0, ["cannot serve metrics yet"]]);
    t.equal(await sh("ip route show proto 99; cat /proc/sys/net/ipv4/ip_forward"), "0");
  });
});
