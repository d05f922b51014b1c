import t from "tap";
import { SECURITY_RULES, stampTlv } from "#daemon/protocols/aodvv2/messages.js";
import { Source } from "#daemon/input/source.js";
import { Guard } from "#daemon/router/security/guard.js";
import { securitySchema } from "#daemon/router/security/settings.js";
import { encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { KERNEL_PROTOCOL } from "#orchestrator/oracle/route-table.js";
import { OnDemandHost, rerr } from "../../support/aodvv2-router.js";
import { keyFile } from "../../support/keys.js";
import { labFor, passes, QUICK } from "../../support/labs.js";
import { needsDocker, needsRoot } from "../../support/machine.js";
import { counterOf } from "../../support/simulation.js";
import { until } from "../../support/waiting.js";

const AODVV2 = { prefixes: ["10.0.0.0/16", "fd00::/64"], firstBoot: true };

/** A stall of the machine must not pass for a broken link. */
const PATIENT = { ...AODVV2, linkTimeout: "30s" };

const run = (node, command, more = {}) => ({ run: { node, command, ...more } });

async function started(lab, nodes) {
  const runs = (rows) => rows.length > 0 && rows.every(({ interfaces }) => interfaces.length > 0);
  for (const node of nodes) await until(`${node} runs`, () => lab.ask(node, "aodvv2").then(runs, () => false));
}

t.test("on real kernels, with keys", needsRoot, async (t) => {
  const security = { keys: [{ id: "k", file: keyFile(t) }] };
  const lab = await labFor(t, "netns", {
    defaults: { config: { aodvv2: PATIENT, security } },
    // A subnet on the interface has a route of its own, which must not keep packets from the daemon.
    nodes: { a: { addresses: ["10.0.0.1/24", "fd00::1/64"] } },
    links: ["a -- b -- c"],
  });
  await started(lab, ["a", "b", "c"]);
  const routeOfA = async () => (await lab.ask("a", "routes")).find(({ destination }) => destination === "10.0.0.3/32");
  const pingC = run("a", ["ping", "-c1", "-W30", "10.0.0.3"]);

  t.test("the very first packet is delivered, and then the kernel forwards alone and tells of the use", async (t) => {
    await passes(t, lab, pingC);
    await passes(t, lab, run("a", ["ping", "-c1", "-W30", "fd00::3"]));
    const trapped = await counterOf(lab, "a", "aodvv2.packets.trapped");
    await passes(t, lab, run("a", ["ping", "-c50", "-i0.01", "-W30", "10.0.0.3"]));
    t.equal(await counterOf(lab, "a", "aodvv2.packets.trapped"), trapped);
    t.match(await lab.ask("b", "routes"), Array(4).fill({ idleSeconds: Number }));
    const { output } = await lab.run("a", ["manetctl", "metrics"]);
    t.match(output, /aodvv2_rreq_originated_total [1-9]/);
    t.match(output, /aodvv2.routes.* 1\n/);
  });

  t.test("so is a first packet that is sent in fragments", async (t) => {
    for (const address of ["10.0.0.2", "fd00::2"])
      await passes(t, lab, run("a", ["ping", "-c1", "-s8000", "-W30", address]));
  });

  t.test("an RERR ends a route once, and changes nothing when it is replayed", async (t) => {
    const [{ sequence }] = await lab.ask("b", "aodvv2");
    const message = { ...rerr("10.0.0.3"), tlvs: [stampTlv((sequence + 1) % 65_536)] };
    const guard = new Guard(new OnDemandHost(), new Source("test", security).parse(securitySchema));
    const bytes = guard.encodeMessage(message, "10.0.0.2", new Map(SECURITY_RULES).get(message.type));
    const script = `const socket = dgram.createSocket("udp4");
      socket.send(Buffer.from(process.argv[1], "hex"), 269, "10.0.0.1", () => socket.close())`;
    const send = run("b", [process.execPath, "-e", script, Buffer.from(encodePacket({}, [bytes])).toString("hex")]);
    await passes(t, lab, send);
    await until("the route has ended", async () => !(await routeOfA()));
    await passes(t, lab, pingC);
    await passes(t, lab, send);
    await until("the replay is counted", () => counterOf(lab, "a", "aodvv2.rerr.replayed"));
    t.ok(await routeOfA());
  });

  t.test("the sequence number outlives a crash, so that no wait is needed", async (t) => {
    await lab.act({ kill: "a" });
    await lab.act({ start: "a", config: { aodvv2: { firstBoot: false } } });
    await started(lab, ["a"]);
    t.notOk(
      lab.routes("a").some(({ destination }) => destination === "10.0.0.3"),
      "the old route has gone",
    );
    await passes(t, lab, pingC);
  });

  t.test("the way into the daemon comes back when its routes or its device are taken away", async (t) => {
    for (const words of ["route flush dev aodv0", "link set aodv0 down", "link del aodv0"]) {
      await passes(t, lab, run("a", ["ip", ...words.split(" ")]));
      await until("the way is back", async () =>
        /aodv0/.test((await lab.run("a", ["ip", "route", "get", "10.0.0.99"])).output),
      );
    }
  });

  t.test("a daemon that stops leaves no device, table or timer of its own", async (t) => {
    const probes = ["cat", "/proc/sys/net/ipv4/neigh/eth0/ucast_solicit"];
    t.equal((await lab.run("c", probes)).output, "8\n");
    await lab.act({ stop: "c" });
    t.not((await lab.run("c", probes)).output, "8\n");
    t.equal((await lab.run("c", ["nft", "list", "tables"])).output, "");
    t.same(
      lab.routes("c").filter(({ protocol }) => protocol !== KERNEL_PROTOCOL),
      [],
    );
    for (const node of ["b", "c"]) t.notMatch(lab.log(node), /warn|error/);
  });
});

t.test("beside OLSRv2 on real kernels, each protocol routes its own networks", needsRoot, async (t) => {
  const lab = await labFor(t, "netns", {
    families: ["ipv4"],
    defaults: { config: { ...QUICK, aodvv2: { ...PATIENT, prefixes: ["172.16.0.0/12"] } } },
    nodes: { a: {}, b: {}, c: { networks: ["172.16.5.0/24", "192.0.2.0/24"] } },
    links: ["a -- b -- c"],
  });
  await passes(t, lab, { ...run("a", ["ping", "-c1", "-W1", "192.0.2.1"]), within: "60s" });
  t.equal(await counterOf(lab, "a", "aodvv2.rreq.originated"), 0);
  t.notOk(lab.routes("a").some(({ destination }) => destination === "172.16.5.0/24"));
  await passes(t, lab, { ...run("a", ["ping", "-c1", "-W20", "172.16.5.1"]), within: "60s" });
});

t.test("in containers, a first ping is answered, and a broken link is noticed", needsDocker, async (t) => {
  const lab = await labFor(t, "docker", {
    families: ["ipv4"],
    defaults: { config: { aodvv2: AODVV2 } },
    links: ["a -- b -- c"],
  });
  await started(lab, ["a", "b", "c"]);
  await passes(t, lab, run("a", ["ping", "-c1", "-W30", "10.0.0.3"]));
  await lab.act({ connect: "a -- c" });
  await lab.cut("b -- c");
  await passes(t, lab, { expect: { path: ["a", "c"] }, within: "60s" });
  t.notMatch(lab.log("b"), /warn|error/);
});
