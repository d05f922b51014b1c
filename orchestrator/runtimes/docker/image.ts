// The node image, made from this machine's own files: no registry is ever asked.
import { createHash } from "node:crypto";
import { createReadStream, existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import type Docker from "dockerode";
import { execa } from "execa";
import { pack } from "tar-stream";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { OWN_PROGRAMS, requireProgram } from "../../machine/programs.js";
import { CONTAINER_PACKAGE_ROOT, CONTAINER_PROGRAMS, PACKAGE_ROOT } from "../../package.js";
import { EngineError, LABELS } from "./engine.js";

const REPOSITORY = "manetlab-node";

/** For the first line of manetd and manetctl. */
const ENV = "/usr/bin/env";

/** From a path in the image to one on this machine. */
type Contents = Map<string, string>;

/** `programs` go into the image under their own names, beside Node and the daemon. It is reused for as long as its files stay the same. */
export async function ensureImage(docker: Docker, programs: readonly string[]): Promise<string> {
  const contents = await contentsOf(programs);
  const tag = await hashOf(contents);
  const name = `${REPOSITORY}:${tag}`;
  if (await hasImage(docker, name)) return name;
  const libraries = new Set(
    [...contents.keys()].filter((path) => /\.so(\.|$)/.test(path)).map((path) => dirname(path)),
  );
  const changes = [
    `LABEL ${LABELS.image}=${tag}`,
    `ENV PATH=${CONTAINER_PROGRAMS}`,
    `ENV LD_LIBRARY_PATH=${JSON.stringify([...libraries].join(":"))}`,
  ];
  try {
    const archive = pack();
    const load = async (): Promise<void> => {
      const progress = await docker.importImage(Readable.from(archive), { repo: name, changes });
      await promisify(docker.modem.followProgress.bind(docker.modem))(progress);
    };
    await Promise.all([load(), fill(archive, contents)]);
  } catch (error) {
    throw new MachineError(`Docker could not take the node image: ${messageOf(error)}`);
  }
  return name;
}

export async function hasImage(docker: Docker, name: string): Promise<boolean> {
  return docker
    .getImage(name)
    .inspect()
    .then(
      () => true,
      (error: unknown) => {
        if (error instanceof EngineError) throw error;
        return false;
      },
    );
}

async function contentsOf(programs: readonly string[]): Promise<Contents> {
  const contents: Contents = new Map([[join(CONTAINER_PROGRAMS, "node"), process.execPath]]);
  for (const program of [requireProgram("sleep"), ...programs])
    contents.set(join(CONTAINER_PROGRAMS, basename(program)), program);
  contents.set(ENV, requireProgram("env"));
  for (const file of readdirSync(join(PACKAGE_ROOT, "dist/bin")).filter((name) => /\.(cjs|cache)$/.test(name))) {
    contents.set(join(CONTAINER_PACKAGE_ROOT, "dist/bin", file), join(PACKAGE_ROOT, "dist/bin", file));
  }
  for (const [name, directory] of koffiPackages()) {
    for (const file of readdirSync(directory, { recursive: true, encoding: "utf8" })) {
      if (/\.(c?js|json|node)$/.test(file) && !/^(doc|vendor)\//.test(file))
        contents.set(join(CONTAINER_PACKAGE_ROOT, "node_modules", name, file), join(directory, file));
    }
  }
  for (const file of builtinFiles()) contents.set(file, file);
  // Node's libraries come first, and so are found first: conda's are newer than the system's of the same name.
  const binaries = [...contents]
    .filter(([path]) => path.startsWith(CONTAINER_PROGRAMS) || path === ENV || path.endsWith(".node"))
    .map(([, source]) => source);
  for (const library of await librariesOf(binaries)) contents.set(library, library);
  return contents;
}

/** A distribution may build Node to load some of its own modules from files, as Debian does. */
function builtinFiles(): string[] {
  const { defines } = process.config.target_defaults;
  return defines.flatMap((define: string) => /^NODE_SHARED_BUILTIN_\w+_PATH=(.+)/.exec(define)?.[1] ?? []);
}

/** With their loader. */
export async function librariesOf(binaries: readonly string[]): Promise<string[]> {
  // ldd fails for a static program, and for koffi's build for another C library. Neither needs anything.
  const { stdout } = await execa(requireProgram("ldd"), binaries, { reject: false });
  return [...stdout.matchAll(/^\s+(?:\S+ => )?(\/.*) \(0x/gm)].map(([, library]) => resolve(library!));
}

/** koffi keeps its compiled part in a second package, named for the platform. */
function koffiPackages(): [string, string][] {
  const entry = createRequire(import.meta.url).resolve("koffi");
  const native = `@koromix/koffi-linux-${process.arch}`;
  const roots = createRequire(entry).resolve.paths(native) ?? [];
  const found = roots.map((root) => join(root, native)).find((path) => existsSync(path));
  return [["koffi", dirname(entry)], ...(found ? [[native, realpathSync(found)] as [string, string]] : [])];
}

async function hashOf(contents: Contents): Promise<string> {
  const hash = createHash("sha256");
  for (const [path, source] of contents) {
    hash.update(`${path}\0${statSync(source).size}\0`);
    for await (const piece of createReadStream(source, { highWaterMark: 1 << 20 })) hash.update(piece as Buffer);
  }
  return hash.digest("hex").slice(0, 16);
}

async function fill(archive: ReturnType<typeof pack>, contents: Contents): Promise<void> {
  for (const [path, source] of contents) {
    await pipeline(
      createReadStream(source),
      archive.entry({ name: path.slice(1), size: statSync(source).size, mode: 0o755, mtime: new Date(0) }),
    );
  }
  for (const name of OWN_PROGRAMS) {
    archive.entry({
      name: join(CONTAINER_PROGRAMS, name).slice(1),
      type: "symlink",
      linkname: join(CONTAINER_PACKAGE_ROOT, `dist/bin/${name}.cjs`),
    });
  }
  archive.finalize();
}
