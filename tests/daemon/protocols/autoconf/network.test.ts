import t from "tap";
import { autoconfTrial, METHODS } from "../../../support/autoconf.js";

for (const method of METHODS) {
  t.test(`${method}: routers that start together with few addresses end with no duplicate`, async (t) => {
    t.equal(await autoconfTrial(method, 1, false), undefined);
    t.equal(await autoconfTrial(method, 2, true), undefined, "with loss, under MAD");
  });
}
