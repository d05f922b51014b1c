import t from "tap";
import { labFor } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";

const BARE = { defaults: { router: "none" }, nodes: ["a"] };

t.test("a command is killed at its timeout, and one without end is left to finish", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", BARE);
  t.equal((await lab.run("a", ["sleep", "600"], 50)).exitCode, undefined);
  t.equal((await lab.run("a", ["sleep", "0.2"], Infinity)).exitCode, 0);
});

t.test("a lab that has been closed says so", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", BARE);
  await lab.close();
  t.throws(() => lab.log("a"), /the lab is closed/);
  t.throws(() => lab.routes("a"), /the lab is closed/);
  await t.rejects(lab.run("a", ["true"]), /the lab is closed/);
  await t.rejects(lab.wait("1s"), /the lab is closed/);
});
