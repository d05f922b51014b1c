import t from "tap";
import { iperfAcross } from "../../support/iperf.js";
import { labFor, passes } from "../../support/labs.js";
import { needsDocker, needsTunDevice } from "../../support/machine.js";
import { counterOf } from "../../support/simulation.js";
import { until } from "../../support/waiting.js";

const config = {
  smf: { relay: "e-cds", groups: ["239.1.0.0/16", "ff05::/16"] },
  // A neighbour that is stalled must not be taken for one that cannot hear us.
  odmrp: { groups: ["239.2.0.0/16"], asym: true, ackTimeout: "1500ms", refreshInterval: "6s" },
};

/** What socat on `to` reads of ten identical datagrams. A different one comes last, and would be crowded out by a duplicate. */
async function identicalDatagrams(lab, from, to, group, meanwhile) {
  const ipv6 = group.includes(":");
  const [listen, send] = ipv6
    ? [`UDP6-RECV:6000,ipv6-join-group=[${group}]:manet0`, `UDP6-SENDTO:[${group}]:6000,setsockopt-int=41:18:8`]
    : [
        `UDP4-RECV:6000,ip-add-membership=${group}:0.0.0.0`,
        `UDP4-SENDTO:${group}:6000,ip-multicast-ttl=8,mtudiscover=2`,
      ];
  const heard = lab.run(to, ["socat", "-u", `${listen},readbytes=44`, "-"], 30_000);
  await lab.act({ run: { node: to, command: ["ip", "maddress"], output: group }, within: "20s" });
  if (meanwhile) {
    await meanwhile();
    await lab.act({ expect: { manetctl: { node: to, command: "members", shows: { group } } } });
  }
  await lab.run(from, ["sh", "-c", `printf '${"abc\\n".repeat(10)}end\\n' | socat -u -b4 - '${send}'`]);
  return (await heard).output;
}

t.test("ordinary applications work across five hops", needsTunDevice, async (t) => {
  // The first packets wait for the reply, however long a busy machine takes over it.
  const patient = { ...config, odmrp: { ...config.odmrp, holdTime: "60s", sourceTimeout: "60s" } };
  const lab = await labFor(t, "netns", { defaults: { config: patient }, generate: { chain: 6 } });
  await passes(t, lab, { expect: "converged", within: "90s" });
  // Routes may be there before the relays are elected.
  for (const group of ["239.1.1.9", "ff05::1:9"]) await passes(t, lab, { expect: { multicast: ["n1", group] } });
  for (const group of ["239.1.1.1", "239.2.1.1"]) {
    const { report } = await iperfAcross(lab, {
      from: "n1",
      to: "n6",
      group,
      rate: 50,
      count: 100,
      seconds: 45,
      size: 1470,
    });
    t.match(report, / 0\/ *[1-9]\d+ \(0%\)/, `iperf loses nothing at ${group}`);
    t.notMatch(report, /out-of-order/, "and gets nothing twice");
  }
  for (const group of ["239.1.1.2", "ff05::1:2"])
    t.equal(
      await identicalDatagrams(lab, "n1", "n6", group),
      `${"abc\n".repeat(10)}end\n`,
      `socat gets each once at ${group}`,
    );
  t.match(await lab.ask("n3", "relay"), [{ algorithm: "e-cds", relay: true }, { relay: true }]);
  t.notMatch(lab.log("n3"), /warn|error/);
  const restart = () =>
    lab.act({ manetctl: { node: "n6", command: "set smf.groups [239.1.0.0/16,ff05::/16,ff08::/16]" } });
  t.match(await identicalDatagrams(lab, "n6", "n6", "ff05::1:3", restart), "end", "a join outlives the protocols");
  await lab.run("n1", ["ip", "link", "set", "manet0", "down"]);
  // The new device starts with a filter that would drop all that is delivered.
  await lab.run("n6", ["sh", "-c", "echo 1 >/proc/sys/net/ipv4/conf/default/rp_filter; ip link delete manet0"]);
  await passes(t, lab, { expect: { multicast: ["n1", "239.1.1.3"] } });
});

t.test("a flood of data costs data, and not the HELLOs", needsTunDevice, async (t) => {
  const nodes = { source: { gateway: "a" } };
  const defaults = {
    config: { olsrv2: false, smf: { relay: "cf" }, nhdp: { helloInterval: "500ms", helloHoldTime: "60s" } },
  };
  const lab = await labFor(t, "netns", { families: ["ipv4"], defaults, nodes, links: ["source -- a -- b"] });
  await passes(t, lab, { expect: { multicast: ["source", "239.1.1.1"] } });
  const processed = await counterOf(lab, "a", "hello.processed");
  // While the daemon is stopped, its queue of data must fill, on any machine. A HELLO then comes behind all that.
  await lab.act({ freeze: "a" });
  await lab.run("source", ["iperf", "-c", "239.1.1.1", "-u", "-T", "1", "-l", "1400", "-b", "1G", "-n", "20M"]);
  const sentByThen = await counterOf(lab, "b", "hello.sent");
  while ((await counterOf(lab, "b", "hello.sent")) === sentByThen) await lab.wait("200ms");
  await lab.act({ thaw: "a" });
  t.ok(await until("what did not fit is counted", () => counterOf(lab, "a", "multicast.overflow")));
  t.ok((await counterOf(lab, "a", "hello.processed")) > processed);
  t.notMatch(lab.log("b"), /is (lost|heard)/);
  const sockets = (await lab.run("a", ["cat", "/proc/net/udp"])).output.split("\n");
  const hellos = sockets.filter((line) => line.includes(":010D "));
  t.match(hellos, { length: 1, 0: / 0 *$/ }, "and the socket of port 269 has dropped nothing");
});

t.test("in containers, ASYM and SMF both carry data over one-way links", needsDocker, async (t) => {
  const defaults = { config: { ...config, olsrv2: false, smf: { ...config.smf, relay: "cf" } } };
  const lab = await labFor(t, "docker", { defaults, links: ["s -- a", "a -> r -> b -> a"] });
  await passes(t, lab, { expect: { multicast: ["s", "239.2.1.1"], receivers: ["r"], transmitters: ["s", "a"] } });
  t.ok((await counterOf(lab, "r", "odmrp.loops.found")) > 0);
  await passes(t, lab, { expect: { multicast: ["s", "ff05::1:1"] } });
  t.notMatch(lab.log("r"), /warn|error/);
});
