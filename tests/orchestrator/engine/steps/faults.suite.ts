// Each scripted fault, and what a router makes of it. The same tests run on the simulator and on real kernels.
import { runScenario } from "#orchestrator/api/index.js";
import { labFor, passes, QUICK } from "../../../support/labs.js";
import { until } from "../../../support/waiting.js";

const scenario = (links, more = {}) => ({ defaults: { config: { ...QUICK, metric: "hop-count" } }, links, ...more });
const knows = (lab, node, destination) => lab.routes(node).some((route) => route.destination === destination);

export function faultSuite(t, runtime, options = {}) {
  t.test("a stopped router takes its routes away, and a killed one leaves them", options, async (t) => {
    const lab = await labFor(t, runtime, scenario(["a -- b -- c"]));
    await passes(t, lab, { expect: "converged" });
    await lab.act({ stop: "a" });
    await lab.act({ kill: "c" });
    t.notOk(knows(lab, "a", "10.0.0.2"));
    t.ok(knows(lab, "c", "10.0.0.2"));
    await passes(t, lab, { expect: "converged" });
    t.notOk(knows(lab, "b", "10.0.0.3"));
    t.match(await lab.step({ kill: "c" }), { passed: false, message: "the router of c is stopped" });
    await lab.act({ start: ["a", "c"] });
    await passes(t, lab, { expect: "converged" });
    t.ok(knows(lab, "a", "10.0.0.3"));
  });

  t.test("a frozen router is forgotten, and found again when it thaws", options, async (t) => {
    const lab = await labFor(t, runtime, scenario(["a -- b"]));
    await passes(t, lab, { expect: "converged" });
    await lab.act({ freeze: "b" });
    await passes(t, lab, { expect: { unreachable: ["a", "b"] } });
    await lab.act({ thaw: "b" });
    await passes(t, lab, { expect: { reachable: ["a", "b"] } });
  });

  t.test("a reload or a restart changes what is announced, and the old network goes", options, async (t) => {
    const lab = await labFor(t, runtime, scenario(["a -- b -- c"], { nodes: { c: { networks: ["192.0.2.0/24"] } } }));
    await passes(t, lab, { expect: "converged" });
    for (const [step, added, gone] of [
      ["reload", "198.51.100.0/24", "192.0.2.0/24"],
      ["restart", "203.0.113.0/24", "198.51.100.0/24"],
    ]) {
      await lab.act({ [step]: "c", networks: [added] });
      await passes(t, lab, { expect: "converged" });
      t.same([knows(lab, "a", added), knows(lab, "a", gone)], [true, false], step);
    }
  });

  t.test("a reload of other settings takes effect", options, async (t) => {
    const lab = await labFor(t, runtime, scenario(["a -- b -- c"]));
    await passes(t, lab, { expect: "converged" });
    await lab.act({ reload: "b", config: { olsrv2: { willingness: "never" } } });
    await passes(t, lab, { expect: { unreachable: ["a", "c"] } });
  });

  for (const [fault, mend] of [
    ["down", "up"],
    ["remove", "create"],
    ["unplug", "plug"],
  ]) {
    t.test(`routes heal after an interface's "${fault}" and "${mend}"`, options, async (t) => {
      const lab = await labFor(t, runtime, scenario(["a -- b -- c", "a:wire -- c:wire"]));
      await passes(t, lab, { expect: "optimal" });
      await lab.act({ [fault]: "a:wire" });
      await passes(t, lab, { expect: { path: ["c", "b", "a"] } });
      await passes(t, lab, { expect: "converged" });
      await lab.act({ [mend]: "a:wire" });
      await passes(t, lab, { expect: { path: ["c", "a"] } });
      await passes(t, lab, { expect: "converged" });
    });
  }

  t.test("both ends of a cable see its carrier go, and neither sees a cut", options, async (t) => {
    const lab = await labFor(t, runtime, { defaults: { router: "none" }, links: ["a -- b"] });
    const carriers = () => {
      lab.labState.testbed.sync();
      return ["a", "b"].map(
        (node) => lab.labState.testbed.node(node).kernel.interfaces.find(({ name }) => name === "eth0").up,
      );
    };
    const become = (wanted) => until(`the carriers are ${wanted}`, () => carriers().every((up) => up === wanted));
    await become(true);
    await lab.cut("a -- b");
    await lab.wait("200ms");
    t.same(carriers(), [true, true]);
    await lab.act({ unplug: "a -- b" });
    await t.resolves(become(false));
    await lab.act({ plug: "a -- b" });
    await t.resolves(become(true));
  });

  t.test("a loop of more than 2 s breaks the invariant, which tells of it", options, async (t) => {
    const via = (node) => ({ routes: [{ to: "10.0.0.3", via: node }] });
    const { passed, invariants } = await runScenario(
      {
        families: ["ipv4"],
        defaults: { router: "none" },
        nodes: { a: via("b"), b: via("c") },
        links: ["a -- b -- c"],
        invariants: [{ never: "loop", longerThan: "2s" }],
        steps: [{ route: { node: "b", to: "10.0.0.3", via: "a" } }, { wait: "60s" }],
      },
      { runtime },
    );
    t.notOk(passed);
    t.match(invariants, [{ passed: false, message: /^a -> c \(IPv4\) loops for [\d.]+ s, .*a -> b -> a/ }]);
    t.ok(invariants[0].measured.longestSeconds >= 2 && invariants[0].seconds < 30, "in time, and not before");
  });

  t.test("a plain host beyond a gateway answers a router", options, async (t) => {
    const nodes = {
      gw: { networks: ["0.0.0.0/0"], interfaces: { eth0: {}, wan: { manet: false, addresses: ["203.0.113.1/24"] } } },
      server: { gateway: "gw", addresses: ["203.0.113.9/24"] },
    };
    const lab = await labFor(t, runtime, scenario(["a -- b -- gw", "gw:wan -- server"], { nodes, families: ["ipv4"] }));
    await passes(t, lab, { expect: { ping: ["a", "server"] } });
    await passes(t, lab, { expect: { path: ["a", "b", "gw", "server"] } });
  });

  t.test("a renumbered node is reached at its new addresses, and not at its old", options, async (t) => {
    const lab = await labFor(t, runtime, scenario(["a -- b -- c"]));
    await passes(t, lab, { expect: "converged" });
    await lab.act({ address: { node: "c", add: ["10.9.0.1", "fd09::1/64"], remove: ["10.0.0.3", "fd00::3"] } });
    await passes(t, lab, { expect: "converged" });
    t.same(
      ["10.9.0.1", "fd09::1", "10.0.0.3", "fd00::3"].map((address) => knows(lab, "a", address)),
      [true, true, false, false],
    );
    t.notOk(
      (await lab.step({ address: { node: "c", remove: "10.0.0.3" } })).passed,
      "an address cannot be removed twice",
    );
  });

  t.test("a host gets its default route back with its interface, or with its address", options, async (t) => {
    const nodes = { r: { networks: ["10.0.0.2"] }, host: { gateway: "r" } };
    const lab = await labFor(t, runtime, scenario(["a -- r", "host -- r:lan"], { nodes, families: ["ipv4"] }));
    await lab.act({ down: "host" });
    t.notOk(knows(lab, "host", "0.0.0.0/0"));
    await lab.act({ up: "host" });
    await passes(t, lab, { expect: { path: ["host", "r", "a"] } });
    const address = lab.addressOf("host");
    await lab.act({ address: { node: "host", remove: address } });
    t.notOk(knows(lab, "host", "0.0.0.0/0"), "IPv4 routes go with the last IPv4 address");
    await lab.act({ address: { node: "host", add: address } });
    t.ok(knows(lab, "host", "0.0.0.0/0"));
  });
}
