// DLEP over real sockets. The scenarios under topologies/dlep show the routing.
import { needsDocker, needsNamespaces } from "../../support/machine.js";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import t from "tap";
import { IP_OPTION } from "#daemon/linux/ip-socket.js";
import { checked, libc, setOption, systemCall } from "#daemon/linux/libc.js";
import { addressFor, bindPort, openGtsmSocket } from "#daemon/linux/on-link/gtsm-socket.js";
import { openOnLink } from "#daemon/linux/on-link/linux-on-link.js";
import { portName } from "#orchestrator/medium/ports.js";
import { inSession, interfaceOf, viewWhen } from "../../support/dlep-labs.js";
import { labFor, passes, scratch } from "../../support/labs.js";
import { faultyPackets } from "../../support/tshark.js";

const inState = (status) => (rows) => rows[0]?.status === status;

async function eventually(holds) {
  for (let tries = 1200; tries > 0 && !holds(); tries--) await sleep(50);
  return holds();
}

const startConnecting = systemCall("int connect(int, const void *, uint32_t)");
const listen = systemCall("int listen(int, int)");
const accept = systemCall("int accept(int, void *, void *)");

function minimumTtlDrops() {
  const [names, values] = readFileSync("/proc/thread-self/net/netstat", "utf8")
    .split("\n")
    .map((line) => line.split(" "));
  return Number(values[names.indexOf("TCPMinTTLDrop")]);
}

/** A certificate that is its own authority. */
async function certificate(directory, name) {
  const [cert, key] = ["pem", "key"].map((kind) => join(directory, `${name}.${kind}`));
  const curve = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"];
  await execa("openssl", ["req", "-x509", ...curve, "-nodes", "-subj", `/CN=${name}`, "-keyout", key, "-out", cert]);
  return { cert, key };
}

t.test("tshark decodes a whole session, with every message and nothing malformed", needsNamespaces, async (t) => {
  const out = scratch(t);
  const dlep = { missedHeartbeats: 60, announce: ["ff05::3"], request: { latency: "1s" }, extensions: [65_520] };
  const scenario = {
    defaults: { modem: { heartbeatInterval: "1s", extensions: [65_520] } },
    nodes: {
      a: { config: { dlep, nhdp: { helloHoldTime: "5min" } } },
      b: { config: { nhdp: { helloHoldTime: "5min" } } },
    },
    links: [{ link: "a -- b", rate: "10Mbit" }],
  };
  const lab = await labFor(t, "netns", scenario, { pcap: true, out });
  const { radios } = lab.labState.testbed;
  const until = async (view, holds, what) => t.ok(holds(await viewWhen(lab, "a", view, holds)), what);
  await until("destinations", (rows) => rows.length === 2 && rows.some(({ request }) => request), "b and the group");
  await until("links", inState("symmetric"), "the link is up");
  const [session] = radios.modems.get(interfaceOf(lab, "a")).sessions();
  const heartbeats = t.capture(session, "beat", session.beat);
  await lab.act({ address: { node: "a", add: "10.9.9.9" } });
  t.ok(await eventually(() => session.peerPrefixes.addresses.has("10.9.9.9")), "the modem learns a new address");
  await lab.set("a -- b", { rate: "2Mbit" });
  await until("destinations", ([first]) => first?.receiveRate === 2e6, "the router learns a new rate");
  await lab.cut("a -- b");
  await until("links", inState("lost"), "the link is dropped long before NHDP would");
  t.ok(await eventually(() => heartbeats.calls.length > 0), "the session has lasted for a heartbeat");
  session.terminate({ code: 255, text: "the test is over" });
  t.ok(await eventually(() => session.state === "reset"));
  await lab.labState.testbed.finishCapture();

  const capture = join(out, "nodes/a@dlep0.pcap");
  t.same(await faultyPackets(capture), []);
  const fields = [
    "dlep.signal.type",
    "dlep.message.type",
    "ip.ttl",
    "ipv6.hlim",
    "dlep.dataitem.cdrr",
    "_ws.expert.message",
  ];
  // An offer that a stall has made late is quoted in an ICMP error.
  const filter = "dlep && !icmp && !icmpv6";
  const options = ["-n", "-r", capture, "-Y", filter, "-T", "fields", ...fields.flatMap((field) => ["-e", field])];
  const rows = (await execa("tshark", options)).stdout.split("\n").map((line) => line.split("\t"));
  const seen = (...columns) =>
    new Set(rows.flatMap((row) => columns.flatMap((at) => row[at].split(","))).filter(Boolean));
  t.same(seen(0), new Set(["1", "2"]), "both signals");
  t.same(seen(1), new Set(Array.from({ length: 16 }, (_, index) => String(index + 1))), "all sixteen messages");
  t.same(seen(2, 3), new Set(["255"]), "all with a hop limit of 255");
  t.ok(seen(4).has("10000000") && seen(4).has("2000000"), "the scenario's rates");
  t.same(
    [...seen(5)].filter((complaint) => /DLEP|length/i.test(complaint)),
    [],
  );
});

t.test("a router connects to a configured peer, and again when that comes back", needsNamespaces, async (t) => {
  const dlep = { discoveryInterval: "1s", interfaces: { eth0: { peers: [{ address: "169.254.1.5", port: 900 }] } } };
  const lab = await labFor(t, "netns", { nodes: { a: { modem: { port: 900 }, config: { dlep } } } });
  const { radios } = lab.labState.testbed;
  const expected = [{ family: "ipv4", modem: "169.254.1.5", port: 900, state: "in-session" }];
  t.match(await viewWhen(lab, "a", "sessions", inSession), expected);
  radios.switchOff(interfaceOf(lab, "a"));
  t.notOk(inSession(await viewWhen(lab, "a", "sessions", (rows) => !inSession(rows))));
  radios.switchOn(interfaceOf(lab, "a"));
  t.match(await viewWhen(lab, "a", "sessions", inSession), expected);
  const { counters } = await lab.ask("a", "status");
  t.same([counters["dlep.sessions.opened"], counters["dlep.signals.sent"]], [2, undefined]);
});

t.test("the sockets of a node and its radio", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { defaults: { router: "none", modem: true }, nodes: ["a"] });
  const own = interfaceOf(lab, "a");
  const { radios } = lab.labState.testbed;
  const { namespace } = lab.labState.testbed.node("a").network;
  const onLink = openOnLink({ fault: (error) => t.threw(error) });
  t.teardown(() => onLink.close());
  const cable = portName(own);

  /** What each end has seen of one connection, to which the client has written. */
  function connect(address, port, { client, server } = {}) {
    const seen = { client: [], server: [] };
    const events = (log, opened) => ({
      opened,
      received: (bytes) => log.push(String(bytes)),
      closed: (reason) => log.push(`closed: ${reason}`),
    });
    const options = { interfaceName: cable, family: address.includes(":") ? "ipv6" : "ipv4", port, tls: server };
    radios.namespace.enter(() => onLink.listen(options, () => events(seen.server, () => {})));
    const hello = () => stream.write(Buffer.from("hello"));
    const stream = namespace.enter(() =>
      onLink.connect("dlep0", { address, port }, client, events(seen.client, hello)),
    );
    return seen;
  }

  t.test("report a bug that a datagram meets, and read on", async (t) => {
    const faults = [];
    const faulty = openOnLink({ fault: ({ message }) => faults.push(message) });
    t.teardown(() => faulty.close());
    const serves = { address: "224.0.0.117", port: 899 };
    radios.namespace.enter(() =>
      faulty.openDatagrams({ interfaceName: cable, family: "ipv4", serves }, ([octet]) => {
        throw new Error(`bug ${octet}`);
      }),
    );
    const socket = namespace.enter(() => faulty.openDatagrams({ interfaceName: "dlep0", family: "ipv4" }, () => {}));
    for (const octet of [1, 2]) socket.send(Buffer.of(octet), serves);
    await eventually(() => faults.length === 2);
    t.same(faults.toSorted(), ["bug 1", "bug 2"]);
  });

  for (const [index, family] of ["ipv4", "ipv6"].entries()) {
    const address = own.modem.modem.addresses[index];
    const { level, hops } = IP_OPTION[family];

    t.test(`tell the hop limit of an ${family} datagram`, async (t) => {
      const limits = [];
      const serves = { address: ["224.0.0.117", "ff02::1:7"][index], port: 900 };
      radios.namespace.enter(() =>
        onLink.openDatagrams({ interfaceName: cable, family, serves }, (_, __, limit) => limits.push(limit)),
      );
      const socket = namespace.enter(() => openGtsmSocket("dlep0", family, 2, () => {}));
      t.teardown(() => libc.close(socket));
      const to = addressFor({ address, port: 900 });
      for (const limit of [254, 255]) {
        setOption(socket, level, hops, limit);
        checked(libc.sendto(socket, Buffer.of(0), 1, 0, to, to.length), "send");
      }
      await eventually(() => limits.length === 2);
      t.same(limits.toSorted(), [254, 255]);
    });

    t.test(`take an ${family} connection with a hop limit of 255, and none with less`, async (t) => {
      const seen = connect(address, 901);
      t.ok(await eventually(() => seen.server.includes("hello")));
      const before = radios.namespace.enter(minimumTtlDrops);
      const socket = namespace.enter(() => openGtsmSocket("dlep0", family, 1, (fd) => setOption(fd, level, hops, 254)));
      t.teardown(() => libc.close(socket));
      const to = addressFor({ address, port: 901 });
      startConnecting(socket, to, to.length);
      t.ok(await eventually(() => radios.namespace.enter(minimumTtlDrops) > before), "the kernel drops the SYN");
    });
  }

  t.test("keep a closed connection until the peer has closed, so that the last ACK passes too", async (t) => {
    const to = { address: own.modem.modem.addresses[0], port: 902 };
    const listener = radios.namespace.enter(() =>
      openGtsmSocket(cable, "ipv4", 1, (fd) => {
        setOption(fd, IP_OPTION.ipv4.level, IP_OPTION.ipv4.leastHops, 255);
        bindPort(fd, "ipv4", to.port);
        checked(listen(fd, 1), "listen");
      }),
    );
    t.teardown(() => libc.close(listener));
    const stream = namespace.enter(() => onLink.connect("dlep0", to, undefined, { opened() {} }));
    let accepted = -1;
    t.ok(await eventually(() => accepted >= 0 || (accepted = accept(listener, null, null)) >= 0));
    // So that a stall cannot use up the time that it waits.
    const timers = t.capture(globalThis, "setTimeout", () => ({ unref() {} }));
    stream.close();
    timers.restore();
    const connections = (place) => place.enter(() => readFileSync("/proc/thread-self/net/tcp", "utf8"));
    t.ok(await eventually(() => /:0386 05 /.test(connections(namespace))), "the one to port 902 is in FIN-WAIT-2");
    libc.close(accepted);
    t.ok(await eventually(() => !/:0386 \w+:\w+ 09 /.test(connections(radios.namespace))), "the peer leaves LAST-ACK");
  });

  t.test("use TLS only with a peer whose certificate passes", async (t) => {
    const directory = scratch(t);
    const [radio, router, stranger] = await Promise.all(
      ["radio", "router", "stranger"].map((name) => certificate(directory, name)),
    );
    const server = { ...radio, ca: router.cert };
    const attempt = (port, client) => connect(own.modem.modem.addresses[1], port, { client, server });
    const good = attempt(910, { ...router, ca: radio.cert, name: "radio" });
    const bad = {
      "a modem that the authority has not signed": attempt(911, { ...router, ca: stranger.cert }),
      "a modem of another name": attempt(912, { ...router, ca: radio.cert, name: "other" }),
      "a router that the authority has not signed": attempt(913, { ...stranger, ca: radio.cert }),
      "a router without a certificate": attempt(914, { ca: radio.cert }),
      "a router without TLS": attempt(915, undefined),
    };
    t.ok(await eventually(() => good.server.includes("hello")));
    for (const [name, seen] of Object.entries(bad)) {
      t.ok(await eventually(() => seen.client.some((entry) => entry.startsWith("closed"))), name);
      t.notOk(seen.server.includes("hello"));
    }
  });
});

t.test("a router in a container has a TLS session over IPv4, and again after a crash", needsDocker, async (t) => {
  const directory = scratch(t);
  const [radio, router] = await Promise.all(["radio", "router"].map((name) => certificate(directory, name)));
  const a = { modem: { tls: { ...radio, ca: router.cert } }, config: { dlep: { tls: { ...router, ca: radio.cert } } } };
  const lab = await labFor(t, "docker", { families: ["ipv4"], nodes: { a } });
  const expected = [{ family: "ipv4", tls: true, state: "in-session" }];
  t.match(await viewWhen(lab, "a", "sessions", inSession), expected);
  await passes(t, lab, { kill: "a" });
  await passes(t, lab, { start: "a" });
  t.match(await viewWhen(lab, "a", "sessions", inSession), expected);
});
