// The other half, that manetd passes these scenarios, is in topologies.test.js.
import { join } from "node:path";
import t from "tap";
import { manetlab, ROOT, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { readResult } from "../../support/results.js";

const needsOlsrd2 = { skip: needsNamespaces.skip || (!process.env.MANETLAB_OLSRD2 && "MANETLAB_OLSRD2 is not set") };

t.jobs = 3;

async function failsOnOlsrd2(t, name) {
  const out = scratch(t);
  const path = join(ROOT, "topologies/field", name);
  const { exitCode, all } = await manetlab(["run", path, "--runtime", "netns", "--router", "olsrd2", "--out", out], {
    all: true,
  });
  t.equal(exitCode, 1, "failed", { all });
  return readResult(out);
}

t.test("olsrd2 does not restore a route that was deleted from the kernel", needsOlsrd2, async (t) => {
  const { steps } = await failsOnOlsrd2(t, "deleted-route.yaml");
  t.same(
    steps.map(({ passed }) => passed),
    [true, true, true, false],
  );
  t.same(
    steps[3].faults.map(({ kind, node, prefix }) => [kind, node, prefix]),
    [
      ["no-route", "a", "10.0.0.3"],
      ["no-route", "a", "fd00::3"],
    ],
  );
});

t.test("olsrd2 merges two neighbours that share a link-local address", needsOlsrd2, async (t) => {
  const { steps } = await failsOnOlsrd2(t, "shared-link-local.yaml");
  const misled = steps[0].faults.filter(
    ({ source, destination, walk }) => source === "server" && walk.length > 1 && walk[1] !== destination,
  );
  t.ok(misled.length > 0, "the server sends one client's packets to the other", { faults: steps[0].faults });
});

t.test("olsrd2 delivers only a part of 1,000 scattered networks", needsOlsrd2, async (t) => {
  const { steps, metrics } = await failsOnOlsrd2(t, "scattered-networks.yaml");
  t.match(steps[0].faults[0], { kind: "no-route", destination: /^gateway at 10\./ });
  t.ok(metrics.nodes.far.routeChanges > 2, "some did arrive");
});
