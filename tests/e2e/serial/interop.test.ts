import t from "tap";
import { manetlab } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";
import { needsOlsrd2 } from "../../support/olsrd2.js";
import { shippedScenarios } from "../../support/shipped.js";

/** Ten minutes long, so it is run by hand. */
const SOAK = "interop/churn.yaml";

const TIMEOUT = 3_000_000;

t.setTimeout(TIMEOUT);

const scenarios = (await shippedScenarios()).filter(({ name }) => name.startsWith("interop/") && name !== SOAK);
for (const [runtime, needs] of [
  ["netns", needsNamespaces],
  ["docker", needsDocker],
]) {
  t.test(
    `the interop scenarios pass on the ${runtime} runtime`,
    { skip: needsOlsrd2.skip || needs.skip, timeout: TIMEOUT },
    async (t) => {
      for (const { name, path } of scenarios) {
        const { exitCode, all } = await manetlab(["run", path, "--runtime", runtime], { all: true });
        t.equal(exitCode, 0, name, { all });
      }
    },
  );
}
