import t from "tap";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import { A, B, C, D, hello, IS, US } from "../../../support/messages.js";

/** Of the links to A, and to B, which also has the address C. */
function incomingMetrics(metric) {
  const us = new LoneRouter({ metric });
  us.hear(A, hello(A));
  us.hear(B, hello(B, { [C]: [IS.otherIf] }));
  return us.column("links", "inMetric");
}

t.test("hop count makes every link cost 1", async (t) => {
  t.same(incomingMetrics("hop-count"), [1, 1]);
});

t.test("a neighbour's own value or rate goes by any of its addresses, and is rounded up for the wire", async (t) => {
  t.same(incomingMetrics({ type: "fixed", value: 7, neighbors: { [C]: 1001 } }), [7, 1004]);
  t.same(incomingMetrics({ type: "dat", bitrate: "1024kbit", neighbors: { [B]: "2048kbit" } }), [2048, 1024]);
});

t.test("an interface's metric takes the place of the router's", async (t) => {
  const interfaces = { eth0: {}, eth1: { metric: { type: "fixed", value: 9 } } };
  const us = new LoneRouter({ interfaces }, new TestHost({ eth0: [US], eth1: [D] }));
  us.hear(A, hello(A));
  us.hear(B, hello(B), { on: "eth1" });
  t.same(us.column("links", "inMetric"), [1, 9]);
});
