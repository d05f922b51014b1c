import { join } from "node:path";
import { execaNode } from "execa";
import t from "tap";
import { ROOT } from "../support/labs.js";

const soak = (name, ...words) => execaNode(join(ROOT, `tests/soak/${name}.js`), words, { reject: false });

t.test("a soak that would try nothing is refused, and does not pass", async (t) => {
  for (const [name, ...words] of [
    ["reconfiguration", "1k"],
    ["relay-sets", "0"],
    ["stalls", "demo"],
    ["stalls", "1", "no-such-scenario"],
  ])
    t.match(await soak(name, ...words), { exitCode: 2, stderr: `usage: node tests/soak/${name}.js` }, words.join(" "));
  t.match(await soak("relay-sets", "3"), { exitCode: 0, stdout: "in 3 graphs" });
});
