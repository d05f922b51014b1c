// Runs a command under Debian's user-mode-linux: a second kernel, as a process, on this machine's files. It sees them
// read-only, and is given no network device.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { findProgram, SEARCH_PATH } from "#orchestrator/machine/programs.js";
import { ROOT } from "./labs.js";

const MODULES = "/usr/lib/uml/modules";

export const needsUserModeLinux = {
  skip:
    !(findProgram("linux.uml") && findProgram("modprobe") && existsSync(MODULES)) && "needs user-mode-linux and kmod",
};

export const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** `directory` is the one place that it can write to. No exit code means that the command did not finish. */
export async function runInUserModeLinux(command, { directory, modules, seconds }) {
  const init = join(directory, "init");
  // Its own files go in /run, so that a checkout under /tmp stays in view.
  const script = `#!/bin/sh
export PATH=${quoted(SEARCH_PATH)} TMPDIR=/run MANETLAB_HOME=/run/labs TAP_TIMEOUT=${seconds}
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /run
mkdir -p /run/lib /run/out
ln -s ${MODULES} /run/lib/modules
mount -t hostfs -o ${quoted(directory)} hostfs /run/out
cd ${quoted(ROOT)}
{ modprobe -d /run -a ${modules.join(" ")} && ${command.map(quoted).join(" ")}; } </dev/null >/run/out/output 2>&1
echo $? >/run/out/status
sync
echo o >/proc/sysrq-trigger
sleep ${seconds}
`;
  writeFileSync(init, script, { mode: 0o755 });
  const kernel = ["mem=768M", "rootfstype=hostfs", "ro", `init=${init}`, `uml_dir=${directory}`, "quiet"];
  // It signals its whole process group as it ends, so it gets its own, which `timeout` ends even if this process dies.
  const limited = ["--signal=KILL", String(seconds), findProgram("linux.uml"), ...kernel, "con=null", "con0=null,fd:1"];
  const { all } = await execa("timeout", limited, { detached: true, stdin: "ignore", all: true, reject: false });
  return outcomeIn(directory, all);
}

/** What a guest left in its directory. */
export function outcomeIn(directory, console) {
  const read = (name) => (existsSync(join(directory, name)) ? readFileSync(join(directory, name), "utf8") : "");
  return { exitCode: read("status") ? Number(read("status")) : undefined, output: read("output"), console };
}
