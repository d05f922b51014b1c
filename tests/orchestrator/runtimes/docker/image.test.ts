import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { ensureImage } from "#orchestrator/runtimes/docker/image.js";
import { scratch } from "../../../support/labs.js";

/** An engine that has every image already. */
const ENGINE = { getImage: () => ({ inspect: async () => ({}) }) };

t.test("an image is named by what its files hold, and not by where they are or when they were written", async (t) => {
  const nameWith = (content) => {
    const program = join(scratch(t), "router");
    writeFileSync(program, content);
    return ensureImage(ENGINE, [program]);
  };
  const name = await nameWith("one");
  t.match(name, /^manetlab-node:[0-9a-f]{16}$/);
  t.equal(await nameWith("one"), name);
  t.not(await nameWith("two"), name);
});
