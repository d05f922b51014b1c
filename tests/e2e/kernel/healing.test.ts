// What the scenarios of topologies/healing cannot say. The cases share a lab, and each leaves it converged.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { flood, FLOODED } from "../../support/flooded-lab.js";
import { labFor, passes, ROOT, scratch, shellIn } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { attached, complete, lastingHello, linked, tc, validity } from "../../support/messages.js";
import { until as waitUntil } from "../../support/waiting.js";
import { changesOf } from "../../support/changes.js";

const CONFIG = {
  metric: "hop-count",
  nhdp: { helloInterval: "500ms", helloHoldTime: "5s" },
  olsrv2: { tcInterval: "1s", tcHoldTime: "6s" },
};

/** For cases that fail if a route is lost, however the machine stalls. */
const PATIENT = {
  metric: "hop-count",
  nhdp: { helloInterval: "500ms", helloHoldTime: "60s" },
  olsrv2: { tcInterval: "1s", tcHoldTime: "60s" },
};

/** What a made-up neighbour of "c" announces. */
const PEERS = {
  IPv4: {
    victim: "10.0.0.3",
    peer: "10.8.0.1",
    unsound: ["127.0.0.0/8", "224.0.0.0/4", "169.254.0.0/16", "255.255.255.255"],
    blocked: "192.0.2.0/24",
    hostBits: "198.51.100.77/24",
    network: "198.51.100.0/24",
  },
  IPv6: {
    victim: "fd00::3",
    peer: "fd08::1",
    unsound: ["::1", "ff00::/8", "ff05::2", "fe80::/64"],
    blocked: "2001:db8:a::/48",
    hostBits: "2001:db8:b::77/48",
    network: "2001:db8:b::/48",
  },
};

const until = async (t, what, condition) => t.ok(await waitUntil(what, condition), what);

function toolsFor(lab) {
  return {
    sh: shellIn(lab),
    knows: (node, address) => lab.routes(node).some(({ destination }) => destination === address),
    counter: async (node, name) => (await lab.ask(node, "status")).counters[name] ?? 0,
  };
}

t.test("the daemon follows its kernel", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", {
    defaults: { config: CONFIG },
    nodes: { a: {}, b: {}, c: { config: { redistribute: ["2001:db8:ffff::/48"] } } },
    links: ["a -- b -- c"],
  });
  const { sh, knows, counter } = toolsFor(lab);
  const isRouted = () => sh("a", "ip route show 10.0.0.3");
  const converges = (t) => passes(t, lab, { expect: "converged", within: "60s" });
  await converges(t);

  t.test("a renamed interface is given up with its routes, and taken up again under its name", async (t) => {
    // Kernels before 6.2 rename only an interface that is down.
    const rename = (from, to) =>
      sh("a", `ip link set ${from} name ${to} || ip link set ${from} down name ${to}; ip link set ${to} up`);
    await rename("eth0", "other");
    await until(t, "its routes go", () => !lab.routes("a").some(({ protocol }) => protocol === 138));
    await until(t, "the others forget it", () => !knows("c", "10.0.0.1"));
    await rename("other", "eth0");
    await converges(t);
  });

  t.test("a tentative address is announced only once it has passed its test, and a duplicate never", async (t) => {
    const detection = (probes) =>
      `cd /proc/sys/net/ipv6; echo 1 >conf/eth0/accept_dad; echo ${probes} >conf/eth0/dad_transmits; echo 100 >neigh/eth0/retrans_time_ms`;
    await sh("a", `${detection(6000)}; ip address add fd09::1/128 dev eth0; ip address add fd00::2/128 dev eth0`);
    await sh("a", `${detection(5)}; ip address add fd09::2/128 dev eth0`);
    await until(t, "the one that passed is routed", () => knows("c", "fd09::2"));
    const shown = () => sh("a", "ip -6 address show dev eth0");
    await until(t, "the duplicate is found", async () => /fd00::2\/128 .*dadfailed/.test(await shown()));
    t.match(await shown(), /fd09::1\/128 .*tentative/);
    const [{ addresses }] = (await lab.ask("a", "status")).interfaces;
    t.same(addresses.filter((address) => address.startsWith("fd")).sort(), ["fd00::1", "fd09::2"]);
    await sh("a", "for one in fd09::1 fd09::2 fd00::2; do ip address del $one/128 dev eth0; done");
    await sh(
      "a",
      "echo 0 >/proc/sys/net/ipv6/conf/eth0/accept_dad; echo 1000 >/proc/sys/net/ipv6/neigh/eth0/retrans_time_ms",
    );
    await converges(t);
  });

  t.test("messages are cut to fit a smaller MTU", async (t) => {
    const scattered = Array.from(
      { length: 400 },
      (_, n) => `2001:db8:${n + 1}:${(n * 4099 + 1).toString(16).slice(-4)}:${n + 7}::/80`,
    );
    // An IPv6 TC may travel in either family.
    const fragments = () => sh("a", "nstat -asz IpFragCreates Ip6FragCreates");
    await sh("a", "ip link set eth0 mtu 1280");
    await lab.act({ reload: "a", networks: scattered });
    await converges(t);
    t.same((await fragments()).match(/(?<=FragCreates +)\d+/g), ["0", "0"]);
    await lab.act({ reload: "a", networks: [] });
    await sh("a", "ip link set eth0 mtu 1500");
    await converges(t);
  });

  t.test("IPv4 routes that went with the last address, for which there is no event, come back", async (t) => {
    await lab.act({ freeze: "a" });
    await sh("a", "ip -4 address flush dev eth0; ip address add 10.0.0.1/32 dev eth0");
    t.notOk(await isRouted());
    await lab.act({ thaw: "a" });
    await until(t, "they are back", isRouted);
    await converges(t);
  });

  t.test("an interface that lost IPv6 to a small MTU for a moment hears again", async (t) => {
    const addresses = async () =>
      (await sh("a", "ip -6 -o address show dev eth0 -tentative | awk '{print $4}'")).split("\n");
    const before = await addresses();
    await lab.act({ freeze: "a" });
    await sh("a", "ip link set eth0 mtu 1000; ip link set eth0 mtu 1500");
    await sh("a", before.map((one) => `ip address replace ${one} dev eth0`).join("; "));
    await until(t, "it looks as it did", async () => (await addresses()).length >= before.length);
    await lab.act({ thaw: "a" });
    await sh("b", "ip address add fd09::5/128 dev eth0");
    await until(t, "it hears IPv6 HELLOs", () => knows("a", "fd09::5"));
    await sh("b", "ip address del fd09::5/128 dev eth0");
    await converges(t);
  });

  t.test("changes whose events were lost to a netlink overrun are found, and so are later ones", async (t) => {
    const storm = join(scratch(t), "storm");
    // One socket at a time, since an event on either makes the daemon list its routes.
    const overrun = async (groups, noise, change) => {
      writeFileSync(storm, noise.repeat(3000));
      await lab.act({ freeze: "a" });
      await sh("a", `ip -batch ${storm}; ${change}`);
      const sockets = (await sh("a", "cat /proc/net/netlink")).split("\n").map((line) => line.split(/\s+/));
      t.ok(
        sockets.some((columns) => columns[3] === groups && Number(columns[8]) > 0),
        "events were lost",
      );
      await lab.act({ thaw: "a" });
    };
    const flush = "ip route flush proto 138";
    await overrun("00000440", "route add blackhole 10.7.0.1 table 99\nroute del 10.7.0.1 table 99\n", flush);
    await until(t, "the routes are back", isRouted);
    await sh("a", flush);
    await until(t, "and again", isRouted);
    await overrun("00000111", "address replace 127.0.0.9/8 dev lo\n".repeat(2), "ip address add 10.9.0.1/32 dev eth0");
    await until(t, "the address is routed", () => knows("c", "10.9.0.1"));
    await sh("a", "ip address del 10.9.0.1/32 dev eth0");
    await until(t, "and withdrawn", () => !knows("c", "10.9.0.1"));
    await converges(t);
  });

  t.test("an IPv6 route that the filter picks is announced for as long as it is there", async (t) => {
    const [picked, other] = ["2001:db8:ffff:1::/64", "2001:db8:eeee:1::/64"];
    await sh("c", `ip route add ${other} dev eth0; ip route add ${picked} dev eth0`);
    await until(t, "it is routed", () => knows("a", picked));
    t.notOk(knows("a", other));
    await sh("c", `ip route del ${other}; ip route del ${picked}`);
    await until(t, "it is withdrawn", () => !knows("a", picked));
  });

  for (const [family, { victim, peer, unsound, blocked, hostBits, network }] of Object.entries(PEERS)) {
    t.test(
      `only a peer's sound ${family} networks reach the kernel, and a refused one holds up no other`,
      async (t) => {
        const networks = Object.fromEntries([...unsound, blocked, hostBits].map((one) => [one, attached()]));
        const messages = [
          lastingHello(peer, { [victim]: linked() }),
          tc(peer, undefined, networks, { tlvs: [validity(600_000), complete(1)] }),
        ].map((message) => encodeMessage(message));
        const packet = join(scratch(t), "packet");
        writeFileSync(packet, encodePacket({}, messages));
        const refused = await counter("c", "kernel.refused");
        await sh("c", `ip route add blackhole ${blocked} metric 2048`);
        await until(t, "the network is routed without its host bits", async () => {
          await lab.run("b", ["bash", "-c", `cat ${packet} >/dev/udp/${victim}/269`]);
          return knows("c", network);
        });
        const viaPeer = () =>
          lab
            .routes("c")
            .filter(({ nextHops }) => nextHops[0]?.gateway === peer)
            .map(({ destination }) => destination);
        await until(t, "and the peer itself", () => viaPeer().includes(peer));
        t.same(viaPeer().sort(), [peer, network].sort());
        await until(t, "the refusal is counted", async () => (await counter("c", "kernel.refused")) > refused);
        await sh("c", `ip route del blackhole ${blocked} metric 2048`);
        await until(t, "the refused route follows", () => viaPeer().includes(blocked));
      },
    );
  }
});

t.test("the daemon outlasts trouble with its state and its clocks", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", {
    families: ["ipv4"],
    defaults: { config: PATIENT },
    nodes: { a: { router: "none", networks: ["192.0.2.0/24"] } },
    links: ["a -- b"],
  });
  const { knows } = toolsFor(lab);
  const directory = scratch(t);
  const [config, state] = [join(directory, "manetd.json"), join(directory, "state.json")];
  const program = ["--require", join(ROOT, "tests/support/shifting-clocks.cjs"), join(ROOT, "dist/bin/manetd.cjs")];
  const flags = ["--config", config, "--state-dir", directory, "--socket", join(directory, "control"), "eth0"];
  const ansn = async () => (await lab.ask("b", "topology"))[0].ansn;
  let daemon, log;
  // Before its directory goes, in which it saves its state.
  t.teardown(() => (daemon?.kill("SIGKILL"), daemon));
  const crashAndAnnounce = async (t, network) => {
    daemon?.kill("SIGKILL");
    await daemon;
    writeFileSync(config, JSON.stringify({ ...PATIENT, networks: [network] }));
    daemon = spawnIn(lab.labState.testbed.node("a").network.namespace, [process.execPath, ...program, ...flags], {});
    log = "";
    daemon.stderr.on("data", (text) => (log += text));
    await until(t, `${network} is believed`, () => knows("b", network));
  };

  t.test("after a crash its ANSN goes on from the state file", async (t) => {
    await crashAndAnnounce(t, "192.0.2.0/24");
    const { version, counters } = JSON.parse(readFileSync(state, "utf8"));
    const before = await ansn();
    await crashAndAnnounce(t, "192.0.2.0/25");
    t.equal(version, 1);
    t.equal(await ansn(), counters["olsrv2.ipv4.ansn"]);
    t.equal(((await ansn()) - before) & 0xffff, 1024);
  });

  t.test("a state file that is corrupt and cannot be written gives warnings, and routing goes on", async (t) => {
    writeFileSync(state, '{"version":1,"counters":{"olsrv2.ipv4.ansn":-5}}');
    // Permissions would not stop root.
    mkdirSync(`${state}.new`);
    await crashAndAnnounce(t, "198.51.100.0/24");
    await until(t, "it warns of both", () => /cannot read .*state\.json[^]*cannot save state/.test(log));
    t.equal(log.match(/cannot save state/g).length, 1);
    rmSync(`${state}.new`, { recursive: true });
  });

  t.test("steps of the wall clock cost no route, and it carries on after a suspend", async (t) => {
    await until(t, "it routes", () => knows("a", "10.0.0.2"));
    const seen = changesOf(lab).routes.length;
    const hellos = async () => (await lab.ask("b", "status")).counters["hello.processed"];
    for (const years of [-1, 1]) {
      daemon.kill("SIGUSR2");
      await until(t, "the clock has stepped", () => log.includes(`off by ${years} year`));
      const before = await hellos();
      await until(t, "HELLOs go on", async () => (await hellos()) >= before + 2);
    }
    t.same(changesOf(lab).routes.slice(seen), []);

    daemon.kill("SIGSTOP");
    await lab.act({ address: { node: "b", add: "10.9.0.2", remove: "10.0.0.2" } });
    await lab.wait("1500ms");
    daemon.kill("SIGCONT");
    await until(t, "it learns what changed while it slept", () => knows("a", "10.9.0.2"));
  });
});

t.test("a flood from forged sources is filtered in the kernel, and costs no route", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { ...FLOODED, families: ["ipv4"], defaults: { config: PATIENT } });
  await passes(t, lab, { expect: "converged", within: "60s" });
  await lab.wait("2s");
  const filtered = () => lab.log("victim").includes("flooded from unknown sources");
  // A busy machine may not send fast enough at the first try.
  await until(t, "it is filtered", async () => {
    t.same((await flood(lab, "spoofed-junk", { rate: 10_000, seconds: 1.5 })).lost, []);
    return filtered();
  });
  await until(t, "the end of the flood", () => lab.log("victim").includes("has ended"));
});

t.test("the sources that a flood's filter would pass have a limit and a counter", needsNamespaces, async (t) => {
  const config = { ...PATIENT, kernel: { limits: { sources: 1 } } };
  const lab = await labFor(t, "netns", { families: ["ipv4"], defaults: { config }, links: ["a -- b -- c"] });
  await passes(t, lab, { expect: "converged", within: "60s" });
  await until(t, "b counts", async () => (await lab.ask("b", "status")).counters["limit.kernel.sources"] > 0);
  t.equal((await lab.ask("a", "status")).counters["limit.kernel.sources"], undefined);
});

t.test("a flood of junk and forgeries costs no route, and bounded memory and logs", needsNamespaces, async (t) => {
  const config = { ...PATIENT, log: { level: "debug", limit: 5 } };
  const lab = await labFor(t, "netns", { ...FLOODED, families: ["ipv4"], defaults: { config } });
  await passes(t, lab, { expect: "converged", within: "60s" });
  // A flooder that is stalled sends little.
  await until(t, "both kinds are counted, and most junk is left out of the log", async () => {
    const { lost, peakBytes, counters } = await flood(lab, "mixed", { rate: 2000, seconds: 1.5 });
    t.same(lost, []);
    t.ok(peakBytes > 0 && peakBytes < 100e6);
    const logged = lab.log("victim").split("dropped malformed").length - 1;
    const isCutShort = logged > 0 && 2 * logged < counters["packets.malformed"] && counters["log.suppressed"];
    return isCutShort && counters["limit.nhdp.linksPerSource"];
  });
});
