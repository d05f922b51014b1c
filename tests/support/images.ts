// Images made of this machine's programs, since tests ask no registry.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { execa } from "execa";
import { pack } from "tar-stream";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { librariesOf } from "#orchestrator/runtimes/linux/image-files.js";

/** A root file system with these programs, their libraries, and the tar headers of `more`. A bare name goes in /usr/bin. */
export async function layerOf(names, more = []) {
  const programs = names.map((name) => (isAbsolute(name) ? name : requireProgram(name)));
  const archive = pack();
  const add = (name, source) => archive.entry({ name, mode: 0o755 }, readFileSync(source));
  for (const [index, name] of names.entries()) add(resolve("/usr/bin", name).slice(1), programs[index]);
  for (const library of new Set(await librariesOf(programs))) add(library.slice(1), library);
  for (const { content, ...header } of more) archive.entry(header, content ?? "");
  archive.finalize();
  return buffer(archive);
}

/** Gives its name. `changes` are lines of a Dockerfile. It is removed when the test ends. */
export async function imageOf(t, names, { changes = [], more } = {}) {
  const name = `manetlab-test:${randomUUID()}`;
  const flags = changes.flatMap((change) => ["--change", change]);
  await execa("docker", ["import", ...flags, "-", name], { input: await layerOf(names, more) });
  t.teardown(() => execa("docker", ["rmi", "--force", name], { reject: false }));
  return name;
}
