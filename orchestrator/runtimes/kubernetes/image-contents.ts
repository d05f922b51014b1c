// What the agent's image holds. It is made from this machine's own files: no registry is ever asked.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../../daemon/input/errors.js";
import { findProgram, requireProgram } from "../../machine/programs.js";
import { CONTAINER_PACKAGE_ROOT, CONTAINER_PROGRAMS, PACKAGE_ROOT } from "../../package.js";
import { olsrd2Binary } from "../../routers/olsrd2.js";
import { builtinFiles, daemonFiles, ENV, librariesOf, OWN_PROGRAM_LINKS, packageFiles } from "../linux/image-files.js";
import { ImageTree, type Layer } from "./image-tree.js";

const NEEDED = ["/bin/sh", ENV, ..."nft tc ip nsenter setpriv unshare ping sleep cat".split(" ")];

/** For `run` steps and `manetlab exec`, where this machine has them. */
const EVERYDAY =
  `[ awk base64 basename bash bridge chmod chown cmp cp cut date dd df diff dirname du echo expr false find
  getent grep gzip head hostname id kill ln ls mkdir mkfifo mktemp mount mv nproc od printf ps pwd readlink realpath rm
  rmdir sed seq sha256sum sort ss stat stty sysctl tail tar tee test timeout touch tr true tty umount uname uniq wc
  which whoami xargs yes babeld`.split(/\s+/);

/** The names of protocols, ports and routing tables, which nft and ip read. */
const NAME_FILES = ["/etc/protocols", "/etc/services", "/etc/iproute2", "/usr/share/iproute2"];

/** Not this machine's, whose users are no business of the cluster's. */
const ACCOUNTS = {
  "/etc/passwd": "root:x:0:0:root:/root:/bin/sh\nnobody:x:65534:65534:nobody:/nonexistent:/bin/false\n",
  "/etc/group": "root:x:0:\nnogroup:x:65534:\n",
};

const LOADER_CACHE = "/etc/ld.so.cache";

const SYSTEM_DIRECTORIES = ["/usr/sbin", "/usr/bin", "/sbin", "/bin"];

export interface ImageContents {
  layers: Layer[];
  environment: string[];
}

/** `extras` are programs, or the paths of any files or directories. What changes most often is in the last layer. */
export async function agentContents(extras: readonly string[]): Promise<ImageContents> {
  const olsrd2 = olsrd2Binary(process.env.MANETLAB_OLSRD2 ?? "");
  const added = [...extras.map(findExtra), ...(olsrd2 ? [olsrd2] : [])];
  const daemon = daemonFiles();
  const tree = new ImageTree();

  tree.beginLayer();
  for (const path of ["/tmp", "/var/tmp"]) tree.directory(path, 0o1777);
  for (const path of ["/run", "/root", "/var/lib", "/var/log"]) tree.directory(path);
  tree.link("/var/run", "../run");
  await install(tree, [
    process.execPath,
    ...NEEDED.map((name) => requireProgram(name)),
    ...EVERYDAY.flatMap((name) => findProgram(name) ?? []),
    ...builtinFiles(),
    ...NAME_FILES.filter((path) => existsSync(path)),
  ]);
  // It may have another name here.
  tree.link(join(CONTAINER_PROGRAMS, "node"), process.execPath);
  const addons = daemon.map(([, source]) => source).filter((source) => source.endsWith(".node"));
  for (const library of await librariesOf(addons)) tree.mirror(library);

  tree.beginLayer();
  await install(tree, added);

  tree.beginLayer();
  for (const [path, text] of Object.entries(ACCOUNTS)) tree.text(path, text);
  if (existsSync(LOADER_CACHE)) tree.mirror(LOADER_CACHE);
  for (const [path, source] of [...daemon, ...labFiles()]) tree.copy(path, source);
  for (const [path, target] of OWN_PROGRAM_LINKS) tree.link(path, target);
  tree.link(join(CONTAINER_PROGRAMS, "manetlab"), join(CONTAINER_PACKAGE_ROOT, "dist/lab/manetlab.js"));

  const { LD_LIBRARY_PATH } = process.env;
  return {
    layers: tree.layers.filter((layer) => layer.size > 0),
    environment: [
      `PATH=${[CONTAINER_PROGRAMS, ...SYSTEM_DIRECTORIES].join(":")}`,
      ...(LD_LIBRARY_PATH ? [`LD_LIBRARY_PATH=${LD_LIBRARY_PATH}`] : []),
    ],
  };
}

function findExtra(name: string): string {
  const path = name.includes("/") ? resolve(name) : findProgram(name);
  if (path === undefined) throw new InputError(`--with ${name}: no such program; install it, or give its path`);
  if (!existsSync(path)) throw new InputError(`--with ${name}: no such file or directory`);
  if (/^\/((proc|sys|dev)(\/|$)|$)/.test(path)) throw new InputError(`--with ${name}: an image cannot hold that`);
  return path;
}

/** With their interpreters and libraries. Programs are on the image's PATH, too. */
async function install(tree: ImageTree, paths: readonly string[]): Promise<void> {
  const files = new Set(paths.flatMap((path) => tree.mirror(path)));
  for (const path of paths) if (findProgram(path)) putOnPath(tree, path);
  for (const file of files)
    for (const interpreter of interpretersOf(file)) {
      for (const real of tree.mirror(interpreter)) files.add(real);
      putOnPath(tree, interpreter);
    }
  const binaries = [...files].filter((file) => findProgram(file) ?? /\.so(\.|$)/.test(file));
  for (const library of new Set(await librariesOf(binaries))) tree.mirror(library);
}

function putOnPath(tree: ImageTree, program: string): void {
  if (!SYSTEM_DIRECTORIES.includes(dirname(program))) tree.link(join(CONTAINER_PROGRAMS, basename(program)), program);
}

/** What a script's first line names. */
function interpretersOf(file: string): string[] {
  if (!findProgram(file)) return [];
  const [, first, second] =
    /^#![ \t]*(\S+)(?:[ \t]+(?:-S +)?(\S+))?/.exec(readFileSync(file).toString("utf8", 0, 256)) ?? [];
  return [first, first === ENV ? second : undefined].flatMap((name) => (name && findProgram(name)) ?? []);
}

/** Neither the Kubernetes client nor Docker's, which only a controller loads. */
function labFiles(): [path: string, source: string][] {
  const liquid = dirname(createRequire(import.meta.url).resolve("liquidjs/package.json"));
  return [
    [join(CONTAINER_PACKAGE_ROOT, "package.json"), join(PACKAGE_ROOT, "package.json")],
    ...["dist/lab", "dist/page", "topologies"].flatMap((folder) => packageFiles(folder, /\.\w+$|^LICENCES$/)),
    ...packageFiles("node_modules/liquidjs", /^(package\.json|LICENSE|dist\/liquid\.node\.js)$/, liquid),
  ];
}
