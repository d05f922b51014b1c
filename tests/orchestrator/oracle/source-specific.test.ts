import t from "tap";
import { expectThat, simulate } from "../../support/simulation.js";

const [WEST, NARROW] = ["2001:db8:a::/48", "2001:db8:a::/49"];
const LABEL = `::/0 from ${WEST}`;

/** Both ends are gateways: east for every source, and for half of west's. */
async function converged(t) {
  const nodes = {
    west: { networks: [{ prefix: "::/0", from: WEST }] },
    east: { networks: ["::/0", { prefix: "::/0", from: NARROW }] },
  };
  const lab = await simulate(t, { families: ["ipv6"], nodes, links: ["west -- a -- b -- east"] });
  await expectThat(t, lab, "converged");
  const tableOf = (node, from) => lab.labState.testbed.node(node).kernel.fib.table(254, from);
  const faults = () => lab.faults().map(({ kind, source, destination }) => [kind, source, destination]);
  return { lab, tableOf, faults };
}

t.test("a missing source-specific route is a fault, though a plain one leads to another gateway", async (t) => {
  const { lab, tableOf, faults } = await converged(t);
  tableOf("b", WEST).replaceAll([], lab.labState.now());
  t.same(faults(), [
    ["loop", "east", LABEL],
    ["loop", "b", LABEL],
  ]);
  t.match((await lab.expect("converged", { within: "0s" })).message, `east -> ${LABEL} (IPv6) loops`);
});

t.test("the longest prefix of sources decides which gateway is due", async (t) => {
  const { lab, tableOf, faults } = await converged(t);
  tableOf("a", NARROW).replaceAll([], lab.labState.now());
  t.same(faults(), [
    ["loop", "west", `::/0 from ${NARROW}`],
    ["loop", "a", `::/0 from ${NARROW}`],
  ]);
});

t.test("a source-specific route is stale once its network is withdrawn, until it goes", async (t) => {
  const { lab, faults } = await converged(t);
  await lab.act({ reload: "west", networks: [] });
  t.same(
    faults(),
    ["east", "a", "b"].map((node) => ["stale-route", node, LABEL]),
  );
  await expectThat(t, lab, "converged");
});

t.test("a route to a configured originator is allowed, though no interface has it, until that changes", async (t) => {
  const lab = await simulate(t, { nodes: { c: { config: { originators: ["10.9.9.9"] } } }, links: ["a -- b -- c"] });
  await expectThat(t, lab, "converged", { within: "60s", for: "10s" });
  t.ok(lab.routes("a").some(({ destination }) => destination.startsWith("10.9.9.9")));
  await lab.act({ manetctl: { node: "c", command: "unset originators" } });
  t.match(lab.faults()[0], { kind: "stale-route", prefix: "10.9.9.9" });
  await expectThat(t, lab, "converged");
});
