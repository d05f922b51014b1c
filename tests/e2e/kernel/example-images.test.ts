// The shipped examples of other daemons, from images that hold little but Debian's programs. all-topologies.test.ts
// runs them as host programs, and the tests of installing run bird-babel from an image.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { parseDocument } from "yaml";
import { imageOf } from "../../support/images.js";
import { manetlab, ROOT, scratch } from "../../support/labs.js";
import { needsDocker } from "../../support/machine.js";
import { readText } from "../../support/out-files.js";

const bird = (t) => imageOf(t, ["bird", "birdc"]);

async function frr(t) {
  const { stdout } = await execa("dpkg", ["--listfiles", "libfakeroot", "libpam-modules"], { lines: true });
  const libraries = stdout.filter((path) => /\/(libfakeroot-sysv|pam_permit)\.so$/.test(path));
  const daemons = ["zebra", "staticd", "ospfd"].map((name) => `/usr/lib/frr/${name}`);
  const programs = ["/bin/sh", "rm", "sleep", "vtysh", ...daemons, ...libraries];
  const more = [
    ...["etc/passwd", "etc/group"].map((name) => ({ name, content: readFileSync(`/${name}`) })),
    { name: "etc/pam.d/frr", content: "auth sufficient pam_permit.so\naccount sufficient pam_permit.so\n" },
  ];
  return imageOf(t, programs, { more });
}

const EXAMPLES = [
  { name: "bird-ospf", router: "bird", imageFor: bird, node: "a", state: /Full\/PtP/ },
  { name: "frr-ospf", router: "frr", imageFor: frr, node: "n1", state: /Full\/[^]*O>\* 10\.0\.0\.6/ },
];

t.jobs = 3;

for (const { name, router, imageFor, node, state } of EXAMPLES) {
  t.test(`${name} passes from an image, and its daemon tells of its state`, { ...needsDocker }, async (t) => {
    const directory = scratch(t);
    cpSync(join(ROOT, "topologies/other-daemons"), directory, { recursive: true });
    const [file, out] = [join(directory, `${name}.yaml`), join(directory, "out")];
    const scenario = parseDocument(readFileSync(file, "utf8"));
    scenario.setIn(["routers", router, "image"], await imageFor(t));
    // One more step, which fails, so that `onFailure` runs.
    scenario.addIn(["steps"], { run: { node, command: ["false"] } });
    writeFileSync(file, String(scenario));
    const { exitCode, all } = await manetlab(["run", file, "--runtime", "docker", "--out", out], { all: true });
    t.equal(exitCode, 1, "it fails", { all });
    const { steps } = JSON.parse(readText(out, "result.json"));
    t.equal(steps.filter(({ passed }) => passed).length, steps.length - 1, "but only in that step", { all });
    t.match(readText(out, `nodes/${node}.state`), state);
  });
}
