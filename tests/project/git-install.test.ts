// npm fetches every development tool, and builds the package.
import t from "tap";
import { freshClone, needsCheckout, worksInstalled } from "../support/installing.js";

t.test("it builds itself and works when installed from a git URL", needsCheckout, async (t) => {
  await worksInstalled(t, `git+file://${await freshClone(t)}`);
});
