// Net-SNMP's agent and tools against a lab node. With MANETLAB_MIBS they check every type against the modules.
import { join } from "node:path";
import t from "tap";
import { CATALOG } from "#daemon/management/snmp/mib/catalog.js";
import { NOTIFICATIONS } from "#daemon/management/snmp/notifier.js";
import { labFor, passes, QUICK, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { counterOf } from "../../support/simulation.js";
import { indexOf, oidOf } from "../../support/snmp/manager.js";
import { needsMibs } from "../../support/snmp/modules.js";
import { NetSnmp } from "../../support/snmp/net-snmp.js";
import { until } from "../../support/waiting.js";

const ROOTS = [".1.3.6.1.2.1.213", ".1.3.6.1.2.1.219"];
/** An object of snmpd's own, which refuses a set only when that is committed. */
const FAILS_LATE = ".1.3.6.1.4.1.8072.9999";
const TCP_MASTER = "tcp:127.0.0.1:1705";
const dotted = (oid) => `.${oid.join(".")}`;
const oid = (written) => dotted(oidOf(written));

t.test("manetd is a subagent of snmpd", { ...needsNamespaces, timeout: 300_000 }, async (t) => {
  const directory = scratch(t);
  const master = join(directory, "master");
  const long = "10min";
  const lab = await labFor(t, "netns", {
    defaults: { config: { ...QUICK, metric: "hop-count" } },
    nodes: {
      a: {
        networks: ["192.0.2.0/24"],
        config: {
          snmp: { master, quietTime: 0, throttle: { limit: 1000 } },
          nhdp: { neighborHoldTime: long, addressHoldTime: long },
          olsrv2: { originatorHoldTime: long },
          interfaces: { eth0: {}, eth1: {} },
        },
      },
      c: { networks: ["198.51.100.0/24"] },
    },
    links: ["a -- b -- c", "a:eth1 -- d:eth0"],
  });
  const snmp = new NetSnmp(directory, lab.labState.testbed.node("a").network.namespace);
  t.teardown(() => snmp.close());
  const get = async (written, options) =>
    (await snmp.run("snmpget", [oid(written)], { ...options, flags: ["-Oqvet"] })).stdout;
  const set = (...triples) =>
    snmp.run(
      "snmpset",
      triples.flatMap(([written, ...value]) => [oid(written), ...value]),
    );
  const served = () =>
    until("the subagent to register", async () => (await get("olsrv2TcHopLimit.0")).startsWith("255"));
  const ifIndexOf = async (name) =>
    JSON.parse((await lab.run("a", ["ip", "-j", "link", "show", name])).output)[0].ifindex;
  const [eth0, eth1] = [await ifIndexOf("eth0"), await ifIndexOf("eth1")];

  await t.test("it routes without snmpd, and registers when snmpd starts late", async (t) => {
    await passes(t, lab, { expect: "converged", within: "60s" });
    t.equal(lab.log("a").match(/no SNMP through/g).length, 1, "and says once that it waits");
    await snmp.startTrapReceiver();
    await snmp.startAgent(master, `pass ${FAILS_LATE} /bin/echo not-writable`);
    await served();
  });

  await t.test("snmpset changes the running daemon, whole or not at all", async (t) => {
    const together = [
      [`nhdpHelloInterval.${eth0}`, "u", "500"],
      [`nhdpHystRejectQuality.${eth0}`, "x", "00000000"],
      ["olsrv2WillRouting.0", "u", "9"],
    ];
    const refused = await set(...together, ["olsrv2THoldTime.0", "u", "500"]);
    t.match(refused.stderr, new RegExp(`inconsistentValue[^]*Failed object: ${oid("olsrv2THoldTime.0")}`));
    t.match(await get(`nhdpHelloInterval.${eth0}`), /^400\b/);
    for (const [error, ...words] of [
      ["notWritable", oid(`nhdpIfName.${eth0}`), "s", "x"],
      ["wrongType", oid("olsrv2TcInterval.0"), "i", "1000"],
      ["wrongValue", oid("olsrv2WillRouting.0"), "u", "16"],
      ["noCreation", oid("nhdpHelloInterval.9999"), "u", "1000"],
    ]) {
      t.match((await snmp.run("snmpset", words, { flags: ["-Ir"] })).stderr, `Reason: ${error}`);
    }
    t.match(await set(...together), { exitCode: 0, stderr: /^$/ });
    t.match(await get(`nhdpHelloInterval.${eth0}`), /^500\b/);
    await until("b to hear of it", async () => (await lab.ask("b", "neighbors")).some((row) => row.willRouting === 9));
  });

  await t.test("a set is undone if its part outside the daemon fails", async (t) => {
    const before = await counterOf(lab, "a", "snmp.sets");
    const { exitCode } = await snmp.run("snmpset", [
      oid("olsrv2PHoldTime.0"),
      "u",
      "1234",
      `${FAILS_LATE}.0`,
      "i",
      "1",
    ]);
    t.not(exitCode, 0);
    t.equal(await counterOf(lab, "a", "snmp.sets"), before + 1, "it was committed");
    t.match(await get("olsrv2PHoldTime.0"), /^30000\b/);
  });

  await t.test("snmptrapd gets every notification", async (t) => {
    const controls = CATALOG.map(({ name }) => name).filter((name) => name.endsWith("Threshold"));
    t.match(await set(...controls.map((name) => [`${name}.0`, "i", "0"])), { exitCode: 0 });
    for (const status of ["2", "1"]) t.match(await set(["olsrv2AdminStatus.0", "i", status]), { exitCode: 0 });
    await passes(t, lab, { expect: "converged", within: "60s" });
    t.match(await set([`nhdpIfRowStatus.${eth1}`, "i", "6"]), { exitCode: 0 });
    t.match(await set([`nhdpIfRowStatus.${eth1}`, "i", "4"], [`nhdpIfStatus.${eth1}`, "i", "1"]), { exitCode: 0 });
    await passes(t, lab, { expect: "converged", within: "60s" });
    await lab.act({ address: { node: "a", add: "10.0.0.99/32" } });
    await lab.act({ address: { node: "a", remove: `${lab.addressOf("a")}/32` } });
    await lab.act({ stop: "d" });
    for (const [name, { oid: kind, objects }] of Object.entries(NOTIFICATIONS)) {
      const varbinds = objects.map((object) => `\\t${oid(object)}\\.\\d+ = [^\\t\\n]+`).join("");
      await until(name, () => new RegExp(`OID: ${dotted(kind)}${varbinds}$`, "m").test(snmp.logOf("snmptrapd")));
    }
    t.notMatch(snmp.logOf("snmptrapd"), /Wrong Type|Cannot find module|Did not find|Undefined/);
  });

  await t.test("snmpwalk and snmpbulkwalk meet every object, with no type or ordering error", async (t) => {
    for (const program of ["snmpwalk", "snmpbulkwalk"]) {
      const missing = new Set(CATALOG.map(({ oid: name }) => `${dotted(name)}.`));
      // A table is empty for a moment if the machine stalls.
      await until(`${program} to meet every object`, async () => {
        for (const root of ROOTS) {
          const { exitCode, stdout, stderr } = await snmp.run(program, [root], { community: "public" });
          t.strictSame({ exitCode, stderr }, { exitCode: 0, stderr: "" });
          t.notMatch(stdout, /Wrong Type|No Such/);
          for (const name of missing) if (stdout.includes(name)) missing.delete(name);
        }
        return missing.size === 0;
      });
    }
    await until("a route", async () => /^3\b/.test(await get(`olsrv2TibRoutingSetDist.${indexOf("198.51.100.0")}.24`)));
    t.ok(parseInt(await get(`nhdpIfHelloMessageXmitAccumulatedSize.${eth0}`)) > 0, "a Counter64 comes through");
  });

  await t.test("a family has a context of its own", async (t) => {
    t.equal(await get("olsrv2OrigIpAddrType.0"), "1");
    t.equal(await get("olsrv2OrigIpAddrType.0", { community: "six" }), "2");
    const { exitCode } = await snmp.run("snmpset", [oid("olsrv2FHoldTime.0"), "u", "31000"], { community: "six" });
    t.equal(exitCode, 0);
    t.match(await get("olsrv2FHoldTime.0"), /^31000\b/);
  });

  await t.test("it registers again when snmpd restarts, and times follow the new sysUpTime", async (t) => {
    t.not(await get("nhdpUpTime.0"), "0");
    await snmp.stop("snmpd");
    await snmp.startAgent(`${master},${TCP_MASTER}`, `override ${ROOTS[0]}.0.2.1.1 octet_str planted`);
    await served();
    t.equal(await get("nhdpUpTime.0"), "0");
  });

  await t.test("the tools would see a wrong type", needsMibs, async (t) => {
    t.match((await snmp.run("snmpwalk", [oid("nhdpNbrState")])).stdout, "Wrong Type (should be INTEGER)");
  });

  await t.test("a reload takes the modules away, and brings them back over TCP", async (t) => {
    await lab.act({ reload: "a", config: { snmp: false } });
    await until("the modules to go", async () => (await get("olsrv2TcHopLimit.0")).includes("No Such Object"));
    await lab.act({ reload: "a", config: { snmp: { master: TCP_MASTER } } });
    await served();
    t.match(lab.log("a"), "AgentX master at 127.0.0.1 port 1705");
  });
});
