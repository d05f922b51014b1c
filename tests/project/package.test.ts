import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { freshClone, needsCheckout, worksInstalled } from "../support/installing.js";

t.test("it is packed in a fresh clone, and works when installed from its tarball", needsCheckout, async (t) => {
  const cwd = await freshClone(t);
  const { stdout } = await execa("npm", ["pack", "--prefer-offline"], { cwd, lines: true });
  await worksInstalled(t, join(cwd, stdout.at(-1)));
});
