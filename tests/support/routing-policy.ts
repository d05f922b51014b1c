// What an operator asks of a router's tables. The cases are the same in the simulator and on real kernels.
import { labFor, passes, QUICK } from "./labs.js";
import { until } from "./waiting.js";

const CONFIG = { ...QUICK, metric: "hop-count" };
const DEFAULTS = ["0.0.0.0/0", "::/0"];
const converges = (t, lab) => passes(t, lab, { expect: "converged", within: "60s" });

/** The routes of a table that have a next hop, and its throw routes, as text. */
function tableOf(lab, node, id) {
  const routes = lab.labState.testbed.node(node).kernel.fib.table(id).all();
  return routes.map(({ destination, type, nextHops }) => `${destination} ${nextHops[0]?.gateway ?? type}`).sort();
}

const rulesOf = (lab, node) =>
  lab.labState.testbed
    .node(node)
    .kernel.fib.rules.ipv4.map(({ priority, target }) => `${priority} ${target}`)
    .filter((rule) => !/ 25[345]$/.test(rule));

async function soon(t, lab, what, condition) {
  const holds = async () => (await lab.step({ wait: "100ms" })) && condition();
  t.ok(await until(what, holds, 0), what);
}

export function routingPolicyCases(t, runtime, needs = {}) {
  t.test("a gateway that is refused gives way to the next best", needs, async (t) => {
    const lab = await labFor(t, runtime, {
      families: ["ipv4"],
      defaults: { config: CONFIG },
      nodes: { a: {}, near: { networks: ["0.0.0.0/0", "192.0.2.0/24"] }, relay: {}, far: { networks: ["0.0.0.0/0"] } },
      links: ["near -- a -- relay -- far"],
    });
    const has = (route) => tableOf(lab, "a", 254).includes(route);
    await converges(t, lab);
    t.ok(has("0.0.0.0/0 10.0.0.2"));
    await lab.act({ reload: "a", config: { accept: [{ prefix: "0.0.0.0/0", originator: "10.0.0.2", deny: true }] } });
    await soon(t, lab, "the default route goes to the other", () => has("0.0.0.0/0 10.0.0.3"));
    t.ok(has("192.0.2.0/24 10.0.0.2"), "its other network stays");
    const only = [{ prefix: "0.0.0.0/0", originator: "10.0.0.2" }, "10.0.0.0/8"];
    await lab.act({ reload: "a", config: { accept: only } });
    await soon(
      t,
      lab,
      "a rule can allow by originator",
      () => has("0.0.0.0/0 10.0.0.2") && !has("192.0.2.0/24 10.0.0.2"),
    );
  });

  t.test("an address that is not announced gets no route, and is not a source", needs, async (t) => {
    const lab = await labFor(t, runtime, {
      families: ["ipv4"],
      defaults: { config: CONFIG },
      nodes: { a: { addresses: ["192.168.1.1", "10.0.0.77"], config: { announce: ["10.0.0.0/8"] } }, b: {}, c: {} },
      links: ["a -- b -- c"],
    });
    await converges(t, lab);
    await passes(t, lab, { expect: { ping: ["a", "c"] }, within: "10s" });
    for (const node of ["b", "c"]) t.notMatch(tableOf(lab, node, 254).join(), "192.168");
  });

  t.test("an announce that leaves out a family asks for no route in it", needs, async (t) => {
    for (const announce of [["10.0.0.0/8"], ["fd00::/8"]]) {
      const lab = await labFor(t, runtime, {
        defaults: { config: CONFIG },
        nodes: { b: { config: { announce } } },
        links: ["a -- b -- c"],
      });
      await converges(t, lab);
    }
  });

  t.test("under the usual rules, routes rank as they would in the main table", needs, async (t) => {
    const networks = ["::/0", { prefix: "::/0", from: "2001:db8:b::/48" }];
    for (const kernel of [
      { table: 100, rules: true },
      { table: 100, defaultRouteTable: 101, rules: true },
    ]) {
      const lab = await labFor(t, runtime, {
        families: ["ipv6"],
        defaults: { config: CONFIG },
        nodes: { a: { config: { kernel } }, g: { networks }, uplink: {} },
        links: ["g -- a", "a:wan -- uplink"],
      });
      await converges(t, lab);
      await lab.act({ route: { node: "a", to: "::/0", via: "uplink" } });
      const leavesBy = (source) => {
        const key = { destination: "2001:db8:ffff::1", source, iif: "lo", dscp: undefined };
        return lab.labState.testbed.node("a").kernel.fib.lookUp(key)?.route?.nextHops[0]?.interfaceName;
      };
      const isRight = () => leavesBy("fd00::1") === "wan" && leavesBy("2001:db8:b::5") === "eth0";
      await soon(t, lab, "the uplink wins, but not for the other gateway's sources", isRight);
    }
  });

  t.test("a topology's default route does not hide the routers of the mesh's own table", needs, async (t) => {
    const config = { topologies: { fast: { metricType: 7, dscp: [46] } } };
    const lab = await labFor(t, runtime, {
      families: ["ipv4"],
      defaults: { config: { ...CONFIG, kernel: { table: 100, rules: true } } },
      nodes: { a: { config }, g: { config, networks: ["0.0.0.0/0"] } },
      links: ["g -- a -- x"],
    });
    await converges(t, lab);
  });

  t.test("the daemon keeps its tables and their rules", needs, async (t) => {
    const kernel = { table: 100, defaultRouteTable: 101, rules: true };
    const lab = await labFor(t, runtime, {
      defaults: { config: CONFIG },
      nodes: { a: { config: { kernel } }, b: {}, c: { networks: [...DEFAULTS, "192.168.0.0/16"] } },
      links: ["a -- b -- c"],
    });
    await converges(t, lab);
    t.match(tableOf(lab, "a", 101), ["0.0.0.0/0 10.0.0.2", /^::\/0 fe80::/]);
    t.notMatch(tableOf(lab, "a", 100).join(), "/0 ");
    t.notMatch(tableOf(lab, "a", 254).join(), "10.0.0.2");
    t.strictSame(rulesOf(lab, "a"), ["32500 100", "32800 101"]);

    await lab.act({ route: { node: "a", to: "192.168.7.0/24", via: "b" } });
    const throws = () => tableOf(lab, "a", 100).includes("192.168.7.0/24 throw");
    await soon(t, lab, "the mesh's aggregate does not hide a longer route of the main table", throws);

    const rules = [{ table: 102, priority: 900, from: "10.0.0.0/8" }];
    await lab.act({ reload: "a", config: { kernel: { ...kernel, defaultRouteTable: 102, rules } } });
    await soon(t, lab, "a reload replaces the rules", () => rulesOf(lab, "a").join() === "900 102" && !throws());
    await soon(t, lab, "and moves the default routes", () => tableOf(lab, "a", 102).length === 2);
    t.strictSame(tableOf(lab, "a", 101), []);
    await lab.act({ stop: "a" });
    await soon(t, lab, "nothing is left", () => rulesOf(lab, "a").length + tableOf(lab, "a", 100).length === 0);
  });
}
