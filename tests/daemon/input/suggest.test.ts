import t from "tap";
import { suggestion } from "#daemon/input/suggest.js";

t.test("the closest candidate is suggested", async (t) => {
  t.equal(suggestion("gw2", ["gw-3", "gw-2", "router"]), ' (did you mean "gw-2"?)');
  t.equal(suggestion("lniks", ["nodes", "links"]), ' (did you mean "links"?)');
});

t.test("case does not count against a candidate", async (t) => {
  t.equal(suggestion("OLSRV2", ["aodvv2", "olsrv2"]), ' (did you mean "olsrv2"?)');
});

t.test("nothing is suggested when nothing is close", async (t) => {
  t.equal(suggestion("colour", ["nodes", "links"]), "");
  t.equal(suggestion("x", ["a", "b"]), "");
  t.equal(suggestion("links", []), "");
});
