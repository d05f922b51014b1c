import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { findProgram } from "#orchestrator/machine/programs.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { scenarioFile } from "../../support/labs.js";

const needsBabeld = { skip: !findProgram("babeld") && "babeld is not installed" };

const kindsOf = (plan) => [...plan.routers.values()].map(({ kind }) => kind[0]).join("");
const fileOf = (plan, node) => Object.values(plan.routers.get(node).launch("/node").files)[0];

t.test("an alternating mix makes every link of a grid join two daemons, whatever its width", async (t) => {
  for (const grid of ["4x4", "5x5"]) {
    const { links, routers } = await loadPlan({ generate: { grid } }, { mix: "alternate" });
    t.ok(
      links.every(({ from, to }) => routers.get(from.node).kind !== routers.get(to.node).kind),
      grid,
    );
  }
});

t.test("a share is exact, and follows the seed", async (t) => {
  const draw = async (seed) =>
    kindsOf(await loadPlan({ generate: { chain: 20 }, mix: { router: "babeld", share: "25%" } }, { seed }));
  t.equal((await draw(1)).replaceAll("m", ""), "bbbbb");
  t.equal(await draw(1), await draw(1));
  t.not(await draw(1), await draw(2));
});

t.test("--router replaces every daemon, and leaves nodes that have none", async (t) => {
  const scenario = {
    nodes: { a: {}, b: { router: "babeld" }, c: { router: "none" }, d: { gateway: "a" } },
    links: ["a -- b -- c", "a -- d"],
  };
  t.equal(kindsOf(await loadPlan(scenario, { router: "olsrd2" })), "oo");
});

t.test("manetd throttles in a lab of over 64 nodes, unless the scenario says otherwise", async (t) => {
  const throttle = async (chain, config = {}) => {
    const plan = await loadPlan({ generate: { chain }, defaults: { config } });
    return parse(fileOf(plan, [...plan.nodes.keys()][0])).throttle;
  };
  t.equal(await throttle(64), undefined);
  t.equal(await throttle(65), true);
  t.equal(await throttle(65, { throttle: false }), false);
  t.equal(await throttle(65, { Throttle: false }), false);
  t.equal(await throttle(2, { throttle: true }), true);
});

t.test("olsrd2 gets the scenario's interfaces, timers, networks, willingness and raw lines", async (t) => {
  const config = {
    nhdp: { helloInterval: "500ms" },
    olsrv2: { tcHoldTime: "1min", willingness: 3 },
    olsrd2: ["[mesh]", "port 270"],
  };
  const plan = await loadPlan({
    defaults: { config },
    nodes: { a: { router: "olsrd2", networks: ["192.0.2.0/24"] } },
    links: ["a:wlan0 -- b"],
  });
  const text = fileOf(plan, "a");
  for (const expected of [
    "[interface=wlan0]\n\thello_interval 0.500\n",
    "tc_validity 60.000",
    "prefix 192.0.2.0/24",
    "[domain=0]\n\twillingness 3",
    "[mesh]\nport 270\n",
  ]) {
    t.match(text, expected);
  }
  t.notMatch(text, /tc_interval|hello_validity/, "what the scenario leaves out keeps olsrd2's default");
  t.notMatch(fileOf(plan, "b"), "mesh", "manetd does not get olsrd2's lines");
});

async function withOwnFile(t, router, text, section = "own.conf") {
  const file = scenarioFile(t, { defaults: { router, config: { [router]: section } }, links: ["a -- b"] });
  writeFileSync(join(dirname(file), "own.conf"), text);
  const { recipe } = await loadPlan(file);
  return fileOf(await loadPlan(recipe.scenario), "b");
}

t.test("olsrd2 takes the user's file, without what nodes would share", async (t) => {
  const own =
    "# mine\r\n[global]\r\n\tfork yes\r\n\tlockfile /var/lock/olsrd2\r\n[log]\r\n\tfile /var/log/o\r\n\tinfo {{ node }}\r\n";
  for (const section of ["own.conf", { file: "./own.conf" }]) {
    const text = await withOwnFile(t, "olsrd2", own, section);
    t.match(text, /\tlockfile -\n[^]*# mine\n\[global\]\n\[log\]\n\tinfo b\n$/);
  }
  await t.rejects(withOwnFile(t, "olsrd2", own, "absent.conf"), /scenario\.yaml:\d+:\d+: .*absent\.conf: no such file/);
  await t.rejects(withOwnFile(t, "olsrd2", "config global\n"), /not olsrd2's own format/);
});

t.test("babeld takes the user's file, with a socket for each node", needsBabeld, async (t) => {
  const own =
    'daemonise true\npid-file /run/b.pid\nlocal-path-readwrite "/run/babel.sock"\ninterface eth0 type wired\n';
  const text = await withOwnFile(t, "babeld", own);
  t.match(text, 'interface eth0 type wireless\nlocal-path-readwrite "/node/babel.sock"\ninterface eth0 type wired\n');
  t.notMatch(text, /daemonise|pid-file/);
});

t.test("what olsrd2 would exit over is refused", async (t) => {
  const withNode = (a) => loadPlan({ nodes: { a: { router: "olsrd2", ...a } } });
  await t.rejects(withNode({ config: { nhdp: { helloInterval: "90ms" } } }), /helloInterval: olsrd2 needs 100ms/);
  await t.rejects(withNode({ config: { olsrv2: { tcInterval: "90ms" } } }), /tcInterval: olsrd2 needs 100ms/);
  await t.rejects(withNode({ networks: [{ prefix: "192.0.2.0/24", distance: 0 }] }), /"distance" of 1 or more/);
  for (const line of ["hello_interval 0.05", "\tdistance 0", "tc_interval 5s"])
    await t.rejects(withNode({ config: { olsrd2: ["[section]", line] } }), /olsrd2: in ".*", olsrd2 needs a number/);
  await t.resolves(withNode({ config: { olsrd2: ["[olsrv2]", "tc_interval 0.1"] } }));
  await t.resolves(withNode({ config: { nhdp: { helloInterval: "100ms" } } }));
});

t.test("olsrd2 is shut out of the family that its node lacks", async (t) => {
  const linesFor = async (families) => {
    const text = fileOf(await loadPlan({ families, defaults: { router: "olsrd2" }, links: ["a -- b"] }), "a");
    return text.split("[interface=eth0]")[1].match(/(?<=\t).*/g) ?? [];
  };
  t.same(await linesFor(["ipv4", "ipv6"]), []);
  t.same(await linesFor(["ipv4"]), ["bindto -::/0", "bindto default_accept"]);
  t.same(await linesFor(["ipv6"]), ["auto_ll4 false", "bindto -0.0.0.0/0", "bindto default_accept"]);
});

t.test(
  "babeld's state and pid files are in its node's directory, and each start has a new pid file",
  needsBabeld,
  async (t) => {
    const { routers } = await loadPlan({ defaults: { router: "babeld" }, links: ["a -- b"] });
    const pathAfter = (flag) => {
      const { containerCommand } = routers.get("a").launch("/node");
      return containerCommand[containerCommand.indexOf(flag) + 1];
    };
    t.match([pathAfter("-S"), pathAfter("-I")], [/^\/node\/[^/]+\.state$/, /^\/node\/[^/]+\.pid$/]);
    t.not(pathAfter("-I"), pathAfter("-I"));
  },
);

t.test("a setting that a daemon lacks is reported, and one that does not exist is refused", async (t) => {
  const withConfig = (config) => loadPlan({ defaults: { router: "babeld", config }, nodes: ["a"] });
  const { routers } = await withConfig({ nhdp: { helloInterval: "1s" }, olsrv2: { tcInterval: "2s" } });
  t.same(routers.get("a").notes, ["babeld has no setting for olsrv2.tcInterval, and runs without"]);
  await t.rejects(withConfig({ nhdp: { heloInterval: "1s" } }), /unknown key "heloInterval"/);
  await t.rejects(
    loadPlan({ families: ["ipv4"], defaults: { router: "babeld" }, nodes: ["a"] }),
    /babeld speaks over IPv6/,
  );
  await t.rejects(
    loadPlan({ defaults: { router: "babeld" }, nodes: ["a"], steps: [{ reload: "a" }] }),
    /babeld cannot reload/,
  );
});

t.test("a network for some sources only is never taken for a plain one, on any router", async (t) => {
  const networks = [{ prefix: "2001:db8:1::/48", from: "2001:db8:a::/48" }, "2001:db8:2::/48"];
  for (const router of ["manetd", "olsrd2", "babeld", "none", { command: ["true"] }]) {
    const plan = await loadPlan({ nodes: { a: { router, networks } } });
    t.same((plan.routers.get("a") ?? plan.nodes.get("a")).networks, ["2001:db8:2::/48"]);
    if (router === "olsrd2") t.match(fileOf(plan, "a"), "source_prefix 2001:db8:a::/48");
  }
});
