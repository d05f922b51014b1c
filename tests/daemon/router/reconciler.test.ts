import t from "tap";
import { Reconciler } from "#daemon/router/reconciler.js";
import { Statistics } from "#daemon/router/statistics.js";
import { TestHost } from "../../support/lone-router.js";
import { A, B, C, D } from "../../support/messages.js";

const via = (destination, nextHop, interfaceName = "eth0") => ({ destination, nextHop, interfaceName });

function start(...installed) {
  const host = new TestHost();
  for (const route of installed) host.table.set(route.destination, route);
  const reconciler = new Reconciler(host, host.clock, new Statistics());
  const want = (...routes) => (reconciler.setRoutes("test", routes), host.changes.splice(0));
  const wait = (time) => (host.clock.advance(time), host.changes.splice(0));
  return { host, reconciler, want, wait };
}

t.test("only differences reach the kernel, and removals come last", async (t) => {
  const { want, wait } = start();
  want(via(A, A), via(B, A), via(C, A));
  t.same(want(via(A, A), via(B, A), via(C, A)), []);
  t.same(want(via(B, A), via(C, B), via(D, B)), [
    `replace ${C}/32 via ${B}`,
    `add ${D}/32 via ${B}`,
    `remove ${A}/32 via ${A}`,
  ]);
  t.same(want(via(B, A, "eth1"), via(C, B), via(D, B)), [`replace ${B}/32 via ${A}`]);
  t.same(wait(60_000), []);
});

t.test("a refused route is tried again until it is taken, with one warning", async (t) => {
  const { host, want, wait } = start();
  host.refuse = ({ route }) => (route.destination === B ? "no room" : undefined);
  want(via(A, A), via(B, A));
  t.same(wait(4000), [`add ${B}/32 via ${A}`, `add ${B}/32 via ${A}`]);
  host.refuse = () => undefined;
  t.same(wait(60_000), [`add ${B}/32 via ${A}`]);
  t.same(
    host.logged.filter((line) => line.startsWith("warn")),
    [`warn cannot add route ${B}/32 via ${A} on eth0: no room`],
  );
});

t.test("a route that something else removes is put back", async (t) => {
  const { host, reconciler, want, wait } = start();
  want(via(A, A), via(B, A));
  host.table.delete(B);
  reconciler.disturbed();
  t.same(wait(100), [`add ${B}/32 via ${A}`]);
});

t.test("inherited routes stay until they are learnt again or their time is up", async (t) => {
  const { reconciler, want, wait } = start(via(A, A), via(B, A), via(C, A));
  reconciler.inherit(20_000);
  t.same(want(via(A, A), via(B, B)), [`replace ${B}/32 via ${B}`]);
  t.same(want(via(A, A)), [`remove ${B}/32 via ${B}`], "one that was learnt and lost does not come back");
  t.same(wait(19_999), []);
  t.same(wait(1), [`remove ${C}/32 via ${A}`]);
});

t.test("withdrawing removes inherited routes too", async (t) => {
  const { host, reconciler, want } = start(via(C, A));
  reconciler.inherit(20_000);
  want(via(A, A));
  t.equal(host.table.size, 2);
  reconciler.withdrawAll();
  t.equal(host.table.size, 0);
});
