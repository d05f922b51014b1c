// The node image, made from this machine's own files: no registry is ever asked.
import { createHash } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import type Docker from "dockerode";
import { pack } from "tar-stream";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { requireProgram } from "../../machine/programs.js";
import { CONTAINER_PROGRAMS } from "../../package.js";
import { builtinFiles, daemonFiles, ENV, librariesOf, OWN_PROGRAM_LINKS } from "../linux/image-files.js";
import { EngineError, LABELS } from "./engine.js";

const REPOSITORY = "manetlab-node";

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
  for (const [path, source] of daemonFiles()) contents.set(path, source);
  for (const file of builtinFiles()) contents.set(file, file);
  // Node's libraries come first, and so are found first: conda's are newer than the system's of the same name.
  const binaries = [...contents]
    .filter(([path]) => path.startsWith(CONTAINER_PROGRAMS) || path === ENV || path.endsWith(".node"))
    .map(([, source]) => source);
  for (const library of await librariesOf(binaries)) contents.set(library, library);
  return contents;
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
  for (const [path, linkname] of OWN_PROGRAM_LINKS) archive.entry({ name: path.slice(1), type: "symlink", linkname });
  archive.finalize();
}
