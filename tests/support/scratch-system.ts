// A copy-on-write view of this machine's root, with mounts and a network of its own. Nothing done in it lasts.
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { scratch } from "./labs.js";

/** An empty /run keeps the machine's own systemd out of reach. */
const BUILD = `
mount -t tmpfs none "$1"; cd "$1"; mkdir upper work root
mount -t overlay none -o lowerdir=/,upperdir=upper,workdir=work root
for own in dev run tmp; do mount -t tmpfs none root/$own; done
for device in null zero random urandom; do touch root/dev/$device; mount --bind /dev/$device root/dev/$device; done
mount -t proc none root/proc
ln -s /proc/self/fd root/dev/fd
cp -L --remove-destination /etc/resolv.conf /etc/hosts root/etc
mount --bind "$2" root/mnt
`;

/** Namespaces last while a process waits in them, and this one ends with the test's process at the latest. */
async function hold(t, flags, script = "", ...words) {
  const holder = execa("unshare", [...flags, "sh", "-ec", `${script}\necho; exec cat`, "sh", ...words]);
  await Promise.race([once(holder.stdout, "data"), holder]);
  t.teardown(async () => {
    holder.stdin.end();
    await holder;
  });
  return holder.pid;
}

/** A network namespace with no link to anything, known by the pid that holds it. */
export const emptyNetwork = (t) => hold(t, ["--net"]);

/** `shared` is the system's /mnt. `run` takes a shell script, and `network` the pid whose network it is to have. */
export async function scratchSystem(t) {
  const directory = scratch(t);
  const [layers, shared] = ["layers", "shared"].map((name) => join(directory, name));
  for (const path of [layers, shared]) mkdirSync(path);
  const pid = await hold(t, ["--mount", "--net", "--propagation=private"], BUILD, layers, shared);
  const env = { PATH: "/usr/sbin:/usr/bin:/sbin:/bin", LC_ALL: "C", DEBIAN_FRONTEND: "noninteractive" };
  const run = (script, { network = pid, ...options } = {}) => {
    const namespaces = [`--mount=/proc/${pid}/ns/mnt`, `--net=/proc/${network}/ns/net`];
    const proxies = Object.fromEntries(Object.entries(process.env).filter(([name]) => /_proxy$/i.test(name)));
    return execa("nsenter", [...namespaces, "chroot", join(layers, "root"), "sh", "-ec", script], {
      env: { ...proxies, ...env },
      extendEnv: false,
      ...options,
    });
  };
  return { shared, run };
}
