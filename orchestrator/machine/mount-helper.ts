// The program that makes one mount namespace, and stays in it until the lab holds it. It changes no file of the host:
// whatever has to be created is created in a tmpfs that takes the place of a host's directory.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import type { Dirent } from "node:fs";
import { basename, dirname, join } from "node:path";
import { checked, systemCall } from "../../daemon/linux/libc.js";
import { serveHelper } from "./helper-child.js";
import type { MountPlan } from "./mount-namespace.js";

const CLONE_NEWNS = 0x2_0000;
const MS = { BIND: 0x1000, MOVE: 0x2000, REC: 0x4000, UNBINDABLE: 0x2_0000, PRIVATE: 0x4_0000, SLAVE: 0x8_0000 };

const unshare = systemCall("int unshare(int)");
const setns = systemCall("int setns(int, int)");
const chroot = systemCall("int chroot(const void *)");
const mountCall = systemCall("int mount(const void *, const void *, const void *, unsigned long, const void *)");

const cString = (text: string): Buffer => Buffer.from(`${text}\0`);

function mount(source: string, target: string, flags: number, type = "", options = ""): void {
  checked(mountCall(cString(source), cString(target), cString(type), flags, cString(options)), `mount ${target}`);
}

/** A directory that we may not read is as good as empty to the daemon too. */
function entriesOf(directory: string): Dirent[] {
  try {
    return readdirSync(directory, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** Shows `source` at `target`, which is in a tmpfs of ours. */
function bind(source: string, target: string): void {
  if (statSync(source).isDirectory()) mkdirSync(target, { recursive: true });
  else writeFileSync(target, "");
  mount(source, target, MS.BIND | MS.REC);
}

/** The directories and links under `source`, with no file, since daemons expect those that their packages made. */
function copySkeleton(source: string, target: string, depth: number): void {
  for (const entry of entriesOf(source)) {
    const [from, to] = [join(source, entry.name), join(target, entry.name)];
    if (entry.isSymbolicLink()) symlinkSync(readlinkSync(from), to);
    if (!entry.isDirectory()) continue;
    mkdirSync(to);
    if (depth > 1) copySkeleton(from, to, depth - 1);
  }
}

class View {
  /** Of our tmpfs mounts. */
  private readonly devices = new Set<number>();

  constructor(private readonly staging: string) {}

  /** Puts a tmpfs in the place of a directory, once `fill` has had both. */
  replace(directory: string, fill: (replacement: string) => void): void {
    const { staging } = this;
    const mode = (statSync(directory).mode & 0o7777) | 0o755;
    mount("tmpfs", staging, 0, "tmpfs", `mode=${mode.toString(8)}`);
    // So that binding what holds it does not copy it into itself.
    mount("", staging, MS.UNBINDABLE);
    this.devices.add(statSync(staging).dev);
    fill(staging);
    mount("", staging, MS.PRIVATE);
    process.chdir(staging);
    mount(".", directory, MS.MOVE);
    if (directory === "/") checked(chroot(cString(".")), "change the root directory");
  }

  place(source: string, path: string): void {
    const target = join(this.directoryFor(dirname(path)), basename(path));
    if (existsSync(target) && lstatSync(target).isFile()) return mount(source, target, MS.BIND);
    this.makeWritable(dirname(target));
    if (existsSync(target) && lstatSync(target).isDirectory()) throw new Error(`${path} is a directory`);
    rmSync(target, { force: true });
    bind(source, target);
  }

  /** Gives its real path. */
  private directoryFor(path: string): string {
    if (existsSync(path)) return realpathSync(path);
    const parent = this.directoryFor(dirname(path));
    this.makeWritable(parent);
    mkdirSync(join(parent, basename(path)));
    return join(parent, basename(path));
  }

  /** What the directory holds stays the host's. Only what is added to it is the node's. */
  private makeWritable(directory: string): void {
    if (this.devices.has(statSync(directory).dev)) return;
    this.replace(directory, (replacement) => {
      for (const entry of entriesOf(directory)) {
        const [from, to] = [join(directory, entry.name), join(replacement, entry.name)];
        try {
          if (entry.isSymbolicLink()) symlinkSync(readlinkSync(from), to);
          else bind(from, to);
        } catch (error) {
          // In /tmp, entries come and go.
          if (existsSync(from)) throw error;
        }
      }
    });
  }
}

/** An overlay's layers must be in its own mount namespace, so this starts from the container's. `kept` is there too. */
function enterImage({ pid, changes, workingDirectory }: NonNullable<MountPlan["image"]>, kept: string[]): void {
  checked(setns(openSync(`/proc/${pid}/ns/mnt`, "r"), CLONE_NEWNS), "enter the image's container");
  leaveSharedMounts();
  const [upper, work, root] = ["upper", "work", "root"].map((name) => join(changes, name)) as [string, string, string];
  for (const path of [upper, work, root]) mkdirSync(path, { recursive: true });
  mount("overlay", root, 0, "overlay", `lowerdir=/,upperdir=${upper},workdir=${work}`);
  for (const path of ["/proc", "/dev", "/sys", ...kept]) bind(path, join(root, path));
  process.chdir(root);
  mount(".", "/", MS.MOVE);
  checked(chroot(cString(".")), "change the root directory");
  for (const path of ["/run", workingDirectory]) mkdirSync(path, { recursive: true });
}

function leaveSharedMounts(): void {
  checked(unshare(CLONE_NEWNS), "make a mount namespace");
  mount("", "/", MS.REC | MS.SLAVE);
}

serveHelper<MountPlan, never, never>(({ files, staging, kept, image }) => {
  leaveSharedMounts();
  if (image) enterImage(image, kept);
  const view = new View(staging);
  view.replace("/run", (replacement) => {
    copySkeleton("/run", replacement, 2);
    for (const path of kept.map((one) => realpathSync(one)))
      if (path.startsWith("/run/")) bind(path, join(replacement, path.slice("/run/".length)));
  });
  for (const [path, source] of Object.entries(files)) view.place(source, path);
  if (image) process.chdir(image.workingDirectory);
  return () => undefined;
});
