// What `npm start` and `npm test` run. The programs that install are stand-ins, which only say how they were called.
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { canMakeUserNamespace } from "#orchestrator/machine/user-namespace.js";
import { ROOT, scratch } from "../support/labs.js";

const LAB_PROGRAMS = ["nft", "tc", "ping", "nsenter", "setpriv"];
const POLICY = "/usr/sbin/policy-rc.d";

const needsOwnMounts = { skip: !(await canMakeUserNamespace()) && "needs user namespaces" };

/**
 * A fresh clone, on a machine that has only `programs`. The script looks in /usr/sbin and /sbin too, and as root it
 * writes there, so it runs with empty directories in their place.
 */
function freshClone(t, { user, programs }) {
  const directory = scratch(t);
  const bin = join(directory, "bin");
  for (const folder of ["bin", "scripts/cluster"]) mkdirSync(join(directory, folder), { recursive: true });
  for (const file of ["scripts/setup.sh", "scripts/cluster/common.sh"])
    copyFileSync(join(ROOT, file), join(directory, file));
  writeFileSync(join(directory, "package-lock.json"), "{}");
  for (const tool of ["sh", "dirname", "sort", "xargs", "echo", "find", "chmod", "rm", "mkdir", "uname"])
    symlinkSync(requireProgram(tool), join(bin, tool));
  const standIns = {
    ...Object.fromEntries(programs.map((name) => [name, ""])),
    id: `echo ${user}`,
    "apt-get": `echo "apt-get $*$([ ! -x ${POLICY} ] || echo ', starting no service')" >&2`,
    npm: 'echo "npm $1" >&2; mkdir node_modules; echo >node_modules/.package-lock.json',
    node: 'echo "node $*" >&2',
  };
  for (const [name, body] of Object.entries(standIns))
    writeFileSync(join(bin, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  const hidden = "mount -t tmpfs none /usr/sbin; mount -t tmpfs none /sbin";
  const script = `${hidden}; PATH=$1; sh scripts/setup.sh "$2"; [ ! -e ${POLICY} ] || echo "policy left behind" >&2`;
  return (purpose) =>
    execa("unshare", ["-Urm", "sh", "-ec", script, "sh", bin, purpose], {
      cwd: directory,
      env: { DOCKER_HOST: undefined },
      lines: true,
      reject: false,
    });
}

t.test("a fresh clone gets its packages once, and is built each time", needsOwnMounts, async (t) => {
  const setUp = freshClone(t, { user: 1000, programs: LAB_PROGRAMS });
  t.has(await setUp("lab"), { exitCode: 0, stderr: ["npm ci", "node scripts/build.js"] });
  t.same((await setUp("lab")).stderr, ["node scripts/build.js"]);
});

t.test("an ordinary user is given the command that installs what is missing", needsOwnMounts, async (t) => {
  const setUp = freshClone(t, { user: 1000, programs: ["tc", "ping"] });
  t.match(await setUp("lab"), { exitCode: 3, stderr: [/run: sudo apt-get install nftables util-linux$/] });
  t.match(await setUp("test"), { exitCode: 3, stderr: [/install .*docker\.io .*nftables .*tshark/] });
});

t.test("root gets what is missing installed, with no service started", needsOwnMounts, async (t) => {
  const { exitCode, stderr } = await freshClone(t, { user: 0, programs: LAB_PROGRAMS.slice(1) })("lab");
  t.equal(exitCode, 0);
  t.same(stderr, [
    "apt-get update -qq",
    "Installing nftables",
    "apt-get install -qq -y --no-install-recommends nftables, starting no service",
    "npm ci",
    "node scripts/build.js",
  ]);
});

t.test("a cluster needs micromamba, and then Debian's container runtime", needsOwnMounts, async (t) => {
  const withPrograms = (...more) => freshClone(t, { user: 1000, programs: [...LAB_PROGRAMS, ...more] })("cluster");
  t.match(await withPrograms(), { exitCode: 3, stderr: [/from conda-forge: install micromamba$/] });
  t.match(await withPrograms("micromamba"), { exitCode: 3, stderr: [/apt-get install .*catatonit containerd .*runc/] });
});
