// Runs a command under Debian's kernel in QEMU, for drivers that this machine's kernel may lack. The guest sees this
// machine's files read-only, and has no network device but those that its modules make.
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { execa } from "execa";
import { findProgram, SEARCH_PATH } from "#orchestrator/machine/programs.js";
import { ROOT } from "./labs.js";
import { outcomeIn, quoted } from "./user-mode-linux.js";

const KERNEL = join(ROOT, "node_modules/.cache/debian-kernel");

/** The initramfs has no libraries. */
const isStatic = (program) => program && !readFileSync(program).includes("/ld-linux");

export const needsQemu = {
  skip:
    !(findProgram("qemu-system-x86_64") && isStatic(findProgram("busybox")) && existsSync(join(KERNEL, "release"))) &&
    "needs qemu-system-x86, busybox-static and scripts/debian-kernel.sh",
};

/** `directory` is the one place that it can write to. A module may be followed by its parameters. */
export async function runInQemu(command, { directory, modules, seconds }) {
  const release = readFileSync(join(KERNEL, "release"), "utf8").trim();
  const root = join(directory, "initramfs");
  mkdirSync(join(root, "host"), { recursive: true });
  copyFileSync(findProgram("busybox"), join(root, "busybox"));
  const loading = new Set();
  for (const module of ["virtio_pci", "9pnet_virtio", "9p", ...modules]) {
    const words = ["--show-depends", "-d", KERNEL, "-S", release, ...module.split(" ")];
    for (const line of await execa(findProgram("modprobe"), words, { lines: true }).then(({ stdout }) => stdout)) {
      const [verb, file, ...parameters] = line.trim().split(" ");
      if (verb !== "insmod") continue;
      copyFileSync(file, join(root, basename(file)));
      loading.add(`/busybox insmod /${basename(file)} ${parameters.join(" ")}`);
    }
  }
  const inside = `export PATH=${quoted(SEARCH_PATH)} TMPDIR=/run TAP_TIMEOUT=${seconds}; cd ${quoted(ROOT)}
${command.map(quoted).join(" ")} </dev/null >/run/out/output 2>&1
echo $? >/run/out/status
sync
echo b >/proc/sysrq-trigger`;
  // Entering a namespace's mounts undoes a chroot, so the shared files must become the real root.
  const init = `#!/busybox sh
${[...loading].join("\n")}
/busybox mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 root /host
for place in proc:proc sysfs:sys devtmpfs:dev tmpfs:run; do /busybox mount -t \${place%:*} none /host/\${place#*:}; done
/busybox mkdir /host/run/out
/busybox mount -t 9p -o trans=virtio out /host/run/out
exec /busybox switch_root /host /bin/sh -c ${quoted(inside)}
`;
  writeFileSync(join(root, "init"), init, { mode: 0o755 });
  await execa("sh", ["-c", "find . | ./busybox cpio -o -H newc >../initrd"], { cwd: root });
  const share = (path, tag, more = "") => ["-virtfs", `local,path=${path},mount_tag=${tag},security_model=none${more}`];
  const machine = [
    ...["-accel", "tcg", "-cpu", "max", "-m", "1024", "-nodefaults", "-nic", "none", "-display", "none"],
    ...["-serial", "stdio", "-no-reboot", "-append", "console=ttyS0 quiet panic=-1 mitigations=off"],
    ...["-kernel", join(KERNEL, `boot/vmlinuz-${release}`), "-initrd", join(directory, "initrd")],
    ...share("/", "root", ",readonly=on,multidevs=remap"),
    ...share(directory, "out"),
  ];
  const limited = ["--signal=KILL", String(seconds), findProgram("qemu-system-x86_64"), ...machine];
  const { all } = await execa("timeout", limited, { stdin: "ignore", all: true, reject: false });
  return outcomeIn(directory, all);
}
