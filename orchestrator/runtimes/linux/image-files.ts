// The files of this machine that Node and manetlab need in any image.
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { execa } from "execa";
import { OWN_PROGRAMS, requireProgram } from "../../machine/programs.js";
import { CONTAINER_PACKAGE_ROOT, CONTAINER_PROGRAMS, PACKAGE_ROOT } from "../../package.js";

/** A path in the image, and the one that it stands for. */
export type Placed = [path: string, source: string];

/** For the first line of manetd and manetctl. */
export const ENV = "/usr/bin/env";

/** What puts manetd and manetctl on the PATH. */
export const OWN_PROGRAM_LINKS = OWN_PROGRAMS.map((name): Placed => [
  join(CONTAINER_PROGRAMS, name),
  join(CONTAINER_PACKAGE_ROOT, `dist/bin/${name}.cjs`),
]);

/** Those of `directory` whose relative path fits, for that folder of the image's package. */
export function packageFiles(folder: string, wanted: RegExp, directory = join(PACKAGE_ROOT, folder)): Placed[] {
  return readdirSync(directory, { recursive: true, encoding: "utf8" })
    .filter((file) => wanted.test(file))
    .sort()
    .map((file) => [join(CONTAINER_PACKAGE_ROOT, folder, file), join(directory, file)]);
}

export function daemonFiles(): Placed[] {
  const koffi = koffiPackages().flatMap(([name, directory]) =>
    packageFiles(join("node_modules", name), /^(?!doc\/|vendor\/).*\.(c?js|json|node)$|^LICENSE/, directory),
  );
  return [...packageFiles("dist/bin", /\.(cjs|cache)$|^LICENCES$/), ...koffi];
}

/** A distribution may build Node to load some of its own modules from files, as Debian does. */
export function builtinFiles(): string[] {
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
