import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { ROOT, scratch } from "../../support/labs.js";

const check = (...words) =>
  execa(process.execPath, [join(ROOT, "dist/bin/manetd.cjs"), "--check", ...words], { reject: false });

function configFile(t, text) {
  const path = join(scratch(t), "manetd.yaml");
  writeFileSync(path, text);
  return path;
}

t.test("--check accepts good settings, from a file or the command line", async (t) => {
  t.equal((await check("eth0")).exitCode, 0);
  t.equal((await check("--config", configFile(t, "version: 1\ninterfaces: [eth0]\nolsrv2: {}\n"))).exitCode, 0);
  t.equal((await check("--config", configFile(t, ""), "eth0")).exitCode, 0);
});

t.test("a bad file gives its line and column, in YAML and in JSON", async (t) => {
  t.match(await check("--config", configFile(t, "interfaces: [eth0]\nnetworks: [x]")), {
    exitCode: 2,
    stderr: /manetd.yaml:2:12: /,
  });
  const json = JSON.stringify({ interfaces: ["eth0"], log: "loud" }, null, 2);
  t.match(await check("--config", configFile(t, json)), { exitCode: 2, stderr: /manetd.yaml:5:10: / });
});

t.test("a repeated key is refused in JSON too", async (t) => {
  t.match(await check("--config", configFile(t, '{\n  "log": "info",\n  "log": "warn"\n}'), "eth0"), {
    exitCode: 2,
    stderr: /manetd.yaml:3:3: the key "log" is given twice/,
  });
});

t.test("bad arguments exit 2 with one line", async (t) => {
  for (const words of [[], ["--frobnicate"], ["a/b"], ["--config", "missing.yaml"]]) {
    t.match(await check(...words), { exitCode: 2, stderr: /^.+$/ }, words.join(" ") || "none");
  }
});
