import t from "tap";
import { labFor, passes, QUICK } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";

const [WEST, EAST, NEITHER] = ["2001:db8:a::1", "2001:db8:b::1", "2001:db8:c::1"];
const [FAR, SHARED] = ["2001:db8:f::1", "2001:db8:100::1"];
const west = [
  { prefix: "::/0", from: "2001:db8:a::/48" },
  { prefix: "2001:db8:100::/48", from: "2001:db8:a::/48" },
];
const east = [{ prefix: "::/0", from: "2001:db8:b::/48" }, "2001:db8:100::/48"];

t.test("the kernel picks the gateway by a packet's source, as routes come, move and go", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", {
    families: ["ipv6"],
    defaults: { config: { ...QUICK, metric: "hop-count" } },
    nodes: { west: { networks: west }, east: { networks: east } },
    links: ["west -- w -- us -- east"],
  });
  const command = (to, from) => ["ip", "-6", "route", "get", to, "from", from];
  const linkLocal = (node) =>
    lab.labState.testbed
      .node(node)
      .kernel.interfaces.flatMap(({ addresses }) => addresses)
      .find((address) => address.startsWith("fe80"));
  const goes = (to, from, node) =>
    passes(t, lab, {
      run: { node: "us", command: command(to, from), output: `via ${linkLocal(node)} ` },
      within: "30s",
    });
  const fails = (to, from) =>
    passes(t, lab, {
      run: { node: "us", command: command(to, from), exit: "nonzero", output: "unreachable" },
      within: "30s",
    });
  const table = async () => (await lab.run("us", ["ip", "-6", "route", "show", "proto", "138"])).output;

  await passes(t, lab, { expect: "converged" });
  await goes(FAR, WEST, "w");
  await goes(FAR, EAST, "east");
  await fails(FAR, NEITHER);
  await goes(SHARED, WEST, "w");
  await goes(SHARED, NEITHER, "east");
  t.match(await lab.ask("us", "routes").then((rows) => rows.find(({ from }) => from === "2001:db8:b::/48")), {
    destination: "::/0",
  });

  await lab.run("us", ["ip", "-6", "route", "flush", "from", "2001:db8:b::/48"]);
  await goes(FAR, EAST, "east");
  const planted = (action) =>
    lab.run("us", `ip -6 route ${action} blackhole default from 2001:db8:b::/48 metric 1`.split(" "));
  await planted("add");
  t.notOk((await lab.expect("converged", { within: "0s" })).passed, "the oracle judges these routes too");
  await planted("delete");
  await passes(t, lab, { expect: "converged" });
  await lab.act({ kill: "us" });
  await lab.act({ reload: "east", networks: [...east, west[0]] });
  await lab.act({ reload: "west", networks: [] });
  await lab.act({ start: "us" });
  await goes(FAR, WEST, "east");
  await goes(SHARED, WEST, "east");
  t.notMatch(lab.log("us"), "cannot");
  await lab.act({ stop: "us" });
  t.equal(await table(), "");
});
