// What only a real kernel shows. The scenarios of topologies/autoconf are run with the others.
import { join } from "node:path";
import t from "tap";
import { labFor, passes, QUICK, ROOT } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";

t.jobs = 2;

const defaults = (autoconf) => ({ config: { ...QUICK, autoconf } });
const own = (autoconf, more) => ({ config: { autoconf }, ...more });
const shell = (lab, node, script) => lab.act({ run: { node, command: ["sh", "-ec", script] } });
const prints = (node, command, output) => ({ run: { node, command: command.split(" "), output }, within: "60s" });

t.test(
  "in containers, two neighbours with one address merge, and a flow follows the one that renumbers",
  { ...needsDocker },
  async (t) => {
    const lab = await labFor(t, "docker", {
      families: ["ipv4"],
      defaults: defaults({ method: "perkins", prefix: "10.7.0.0/24", request: "10.7.0.5", mad: { interval: "1s" } }),
      nodes: { a: {}, b: { start: "manual", addresses: ["10.7.0.5"] } },
      links: ["a -- b"],
    });
    await passes(t, lab, { expect: { addressed: "10.7.0.5", nodes: "a" } });
    await lab.act({ flow: { name: "f", type: "udp", from: "b", to: "a" } });
    await lab.act({ start: "b" });
    await passes(t, lab, { expect: "converged" });
    await passes(t, lab, { expect: { ping: ["a", "b"] } });
    await lab.wait("500ms");
    // While b had the same address, nothing that it sent there left it.
    await passes(t, lab, { expect: { flow: "f", delivery: "0.01%" } });
    await passes(t, lab, { expect: { addressed: "10.7.0.5", nodes: "b" }, within: "0s" });
  },
);

t.test(
  "hosts make addresses in YAAP's prefix; a crash and a stop leave only what is not ours",
  { ...needsNamespaces },
  async (t) => {
    const lab = await labFor(t, "netns", {
      families: ["ipv6"],
      defaults: defaults({ method: "yaap", prefix: "fd07::/48", prefixTimeout: "1s", initiatorHoldTime: "1s" }),
      nodes: {
        a: own(
          { hosts: "lan", request: "fd07:0:0:7::/64" },
          { addresses: ["2001:db8::1"], interfaces: { lan: { manet: false, addresses: "none" } } },
        ),
        laptop: { router: "none", addresses: "none" },
      },
      links: ["laptop -- a:lan", "a -- b"],
    });
    await shell(lab, "laptop", "echo 2 > /proc/sys/net/ipv6/conf/eth0/accept_ra");
    await passes(t, lab, { expect: { ping: ["b", "laptop"], in: "fd07:0:0:7::/64" }, within: "90s" });
    await passes(t, lab, prints("a", "ip -6 route show type unreachable", "fd07:0:0:7::/64"));
    await lab.act({ kill: "a" });
    await lab.act({ start: "a" });
    await passes(t, lab, prints("a", "manetctl autoconf", "defensive"));
    await lab.act({ stop: "a" });
    const { output } = await lab.run("a", [
      "sh",
      "-c",
      "ip -6 -o address show scope global; ip -6 route show type unreachable",
    ]);
    t.same(output.match(/\S+\/\d+/g), ["2001:db8::1/128"]);
  },
);

t.test(
  "HAA replaces a link-local address that fails the kernel's check, and keeps outsiders from local addresses",
  { ...needsNamespaces },
  async (t) => {
    const lab = await labFor(t, "netns", {
      families: ["ipv6"],
      defaults: defaults({ method: "haa" }),
      nodes: {
        border: own(
          { prefix: "2001:db8:1::/64", uplink: "wan" },
          { interfaces: { wan: { manet: false, addresses: ["2001:db8:f::1/64"] } } },
        ),
        outside: { gateway: "border", addresses: ["2001:db8:f::2/64"] },
        squatter: { router: "none", addresses: ["fe80::5"] },
        a: own({ request: "::5" }, { start: "manual" }),
      },
      links: ["outside -- border:wan", "border -- a -- squatter"],
    });
    await shell(lab, "a", "echo 1 > /proc/sys/net/ipv6/conf/eth0/accept_dad");
    await lab.act({ start: "a" });
    await passes(t, lab, { expect: { ping: ["outside", "a"], in: "2001:db8:1::/64" } });
    t.match(lab.log("a"), "fe80::5 is in use");
    const local = (await lab.ask("a", "autoconf"))[0].addresses.find((address) => address.startsWith("fd"));
    await passes(t, lab, { run: { node: "border", command: ["ping", "-c1", "-W1", local] }, within: "60s" });
    await passes(t, lab, { run: { node: "outside", command: ["ping", "-c1", "-W1", local], exit: 1 } });
    // While the interface is down the daemon puts its link-local address back, and so forestalls the kernel.
    await lab.act({ down: "border:eth0" });
    await passes(t, lab, prints("border", "ip -6 address show dev eth0", "fe80::"));
    await lab.act({ up: "border:eth0" });
    await lab.act({ stop: "border" });
    t.match((await lab.run("border", ["ip", "-6", "address", "show", "dev", "eth0"])).output, "fe80::", "one stays");
  },
);

t.test(
  "with BRDP borders that drop foreign sources, traffic survives the loss of either uplink",
  { ...needsNamespaces },
  async (t) => {
    const lab = await labFor(t, "netns", join(ROOT, "topologies/autoconf/brdp-two-borders.yaml"));
    for (const [border, number] of [
      ["west", 1],
      ["east", 2],
    ]) {
      const rule = `oifname wan ip6 saddr != 2001:db8:${number}::/48 counter drop`;
      await shell(
        lab,
        border,
        `nft 'add table inet edge; add chain inet edge out { type filter hook forward priority 0; }; add rule inet edge out ${rule}'`,
      );
    }
    const ping = (...more) => ({
      run: { node: "a", command: ["ping", "-c1", "-W1", ...more, "2001:db8:ffff::1"] },
      within: "60s",
    });
    for (const subnet of ["2001:db8:1::/64", "2001:db8:2::/64"]) {
      await passes(t, lab, { expect: { addressed: subnet, nodes: "a" } });
      const source = (await lab.ask("a", "autoconf"))[0].addresses.find((address) =>
        address.startsWith(subnet.slice(0, -4)),
      );
      await passes(t, lab, ping("-I", source));
    }
    for (const border of ["west", "east"]) {
      await lab.act({ unplug: `${border}:wan` });
      await passes(t, lab, ping());
      await lab.act({ plug: `${border}:wan` });
    }
    await lab.act({ stop: "a" });
    const { output } = await lab.run("a", ["ip", "-6", "route", "show", "table", "main"]);
    t.notMatch(output, "2001:db8:", "no route outlasts an address that had a lifetime");
  },
);
