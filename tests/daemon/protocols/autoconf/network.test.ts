// One file, since loading the lab costs more than most of these tests.
import t from "tap";
import { autoconfTrial, METHODS } from "../../../support/autoconf.js";
import { brdpSuite } from "./brdp.test.js";
import { haaSuite } from "./haa.test.js";
import { madSuite } from "./mad.test.js";
import { perkinsSuite } from "./perkins.test.js";
import { sharedSuite } from "./common.test.js";
import { yaapSuite } from "./yaap.test.js";

for (const suite of [sharedSuite, perkinsSuite, madSuite, yaapSuite, haaSuite, brdpSuite]) suite(t);

for (const method of METHODS) {
  t.test(`${method}: routers that start together with few addresses end with no duplicate`, async (t) => {
    t.equal(await autoconfTrial(method, 1, false), undefined);
    t.equal(await autoconfTrial(method, 2, true), undefined, "with loss, under MAD");
  });
}
