// Images made of this machine's programs, since tests ask no registry.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { buffer } from "node:stream/consumers";
import { execa } from "execa";
import { pack } from "tar-stream";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { librariesOf } from "#orchestrator/runtimes/docker/image.js";

/** A root file system with these programs in /usr/bin, their libraries, and the tar headers of `more`. */
export async function layerOf(names, more = []) {
  const programs = names.map((name) => requireProgram(name));
  const archive = pack();
  const add = (name, source) => archive.entry({ name, mode: 0o755 }, readFileSync(source));
  for (const program of programs) add(`usr/bin/${basename(program)}`, program);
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
