import t from "tap";
import { Namespace } from "#orchestrator/machine/namespace.js";
import { probeAbilities } from "#orchestrator/runtimes/linux/hub/abilities.js";
import { calibrate } from "./calibration.suite.js";
import { manetlab, scenarioFile } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";

calibrate(t, "nftables", needsNamespaces);

t.test("netem is used where the kernel has it, and refused with the remedy where not", needsNamespaces, async (t) => {
  const namespace = Namespace.create();
  const { netem } = await probeAbilities(namespace).finally(() => namespace.close());
  const scenario = { backend: "netem", defaults: { router: "none" }, links: ["a -- b"], steps: [{ cut: "a -- b" }] };
  const { exitCode, stdout, stderr } = await manetlab(["run", scenarioFile(t, scenario), "--runtime", "netns"]);
  t.equal(exitCode, netem ? 0 : 3);
  t.match(stdout + stderr, netem ? /netem/ : /modprobe -a sch_netem.*--backend nftables/);
});
