import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { canMakeUserNamespace, UNSHARE_FLAGS } from "#orchestrator/machine/user-namespace.js";
import { ROOT } from "../../support/labs.js";

const needsUserNamespaces = { skip: !(await canMakeUserNamespace()) && "needs user namespaces" };

t.test("in a user namespace, a crowded star and a large grid get every link", needsUserNamespaces, async (t) => {
  const { stdout } = await execa("unshare", [
    ...UNSHARE_FLAGS,
    process.execPath,
    join(ROOT, "tests/e2e/serial/crowded-labs.ts"),
  ]);
  t.same(JSON.parse(stdout), {
    star: { built: 120, parted: 18, healed: 120, counters: 61 },
    grid: { built: 360, parted: 340, healed: 360, counters: 100 },
  });
});
