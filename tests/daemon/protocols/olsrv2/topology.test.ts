import t from "tap";
import { LoneRouter } from "../../../support/lone-router.js";
import {
  A,
  advertised,
  attached,
  B,
  C,
  complete,
  D,
  incomplete,
  interval,
  IS,
  metric,
  tc,
  TC_TIMES,
  US,
  validity,
} from "../../../support/messages.js";

function start() {
  const us = new LoneRouter();
  const known = () => [...new Set(us.column("topology", "to"))].sort();
  const tell = (ansn, addresses, fields) => {
    us.hear(A, tc(A, ansn, Object.fromEntries(addresses.map((address) => [address, advertised()])), fields));
    return known();
  };
  return { us, known, tell };
}

t.test("a complete TC replaces what its originator said, and an incomplete one adds to it", async (t) => {
  const { tell } = start();
  tell(complete(1), [B]);
  t.same(tell(incomplete(2), [C]), [B, C]);
  t.same(tell(complete(3), [D]), [D]);
  t.same(tell(complete(4), []), []);
});

t.test("an older ANSN is discarded, and the ANSN wraps", async (t) => {
  const { us, tell } = start();
  tell(complete(65_535), [B]);
  t.same(tell(complete(0), [C]), [C]);
  t.same(tell(complete(65_535), [B]), [C]);
  t.equal(us.counter("tc.outdated"), 1);
});

t.test("what a TC said expires, and a TC without an ANSN neither removes nor refreshes it", async (t) => {
  const { us, known, tell } = start();
  tell(complete(1), [B]);
  us.wait(14_999);
  t.same(tell(undefined, [], { tlvs: TC_TIMES }), [B]);
  us.wait(1);
  t.same(known(), []);
});

t.test("an address with no metric is withdrawn, and our own is never recorded", async (t) => {
  const { us, known, tell } = start();
  t.same(tell(complete(1), [US, B, C]), [B, C]);
  us.hear(A, tc(A, incomplete(2), { [B]: [IS.routableOriginator] }));
  t.same(known(), [C]);
});

t.test("what incomplete TCs omit goes after three intervals, however long it was valid", async (t) => {
  const { us, known, tell } = start();
  const part = (ansn, addresses) =>
    tell(undefined, addresses, { tlvs: [interval(5000), validity(300_000), incomplete(ansn)] });
  part(1, [B, C]);
  part(1, [D]);
  part(2, [B]);
  part(2, [D]);
  us.wait(14_999);
  t.same(known(), [B, C, D]);
  us.wait(1);
  t.same(known(), [B, D]);
});

t.test("a router that restarts with a lower ANSN is believed at its second TC", async (t) => {
  const { us, tell } = start();
  tell(undefined, [B], { tlvs: [validity(300_000), complete(9000)] });
  t.same(tell(complete(5), [C], { sequenceNumber: 65_535 }), [B]);
  us.wait(5000);
  t.same(tell(complete(5), [C], { sequenceNumber: 0 }), [C]);
});

t.test("or at its first, if both of its numbers are far from the last", async (t) => {
  const { tell } = start();
  tell(complete(9000), [B], { sequenceNumber: 100 });
  t.same(tell(complete(5), [C], { sequenceNumber: 30_000 }), [C]);
});

t.test("copies that lossy links have held up for long are not taken for a restart", async (t) => {
  const { us, tell } = start();
  tell(complete(10), [B], { sequenceNumber: 103 });
  tell(complete(8), [C], { sequenceNumber: 101 });
  us.wait(6000);
  t.same(tell(complete(9), [C], { sequenceNumber: 102 }), [B]);
});

t.test("late TCs are not taken for a restart", async (t) => {
  const { us, tell } = start();
  tell(complete(10), [B]);
  tell(complete(8), [C]);
  us.wait(1000);
  t.same(tell(complete(9), [C]), [B], "in a burst");
  us.wait(4000);
  tell(complete(10), [B]);
  t.same(tell(complete(9), [C]), [B], "with a current one between them");
});

t.test(
  "an advertised address that comes to cover one of ours is forgotten, and a network that does is not",
  async (t) => {
    const { us, known } = start();
    const content = { "10.7.0.0/24": [IS.routable, metric("neighborOut", 1)], "10.7.0.0/16": attached() };
    us.hear(A, tc(A, complete(1), content));
    us.host.changeInterface("eth0", { addresses: [US, "10.7.0.1"] });
    t.same(known(), ["10.7.0.0/16"]);
    us.hear(A, tc(A, complete(1), content));
    t.same(known(), ["10.7.0.0/16"]);
  },
);
