// The programs of tests/bench/ns3, built against Debian's libns3-dev.
import { existsSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { ROOT } from "../labs.js";

const SOURCES = join(ROOT, "tests/bench/ns3");
const BUILT = join(ROOT, "node_modules/.cache/ns3");
const LIBRARIES = ["core", "network", "wifi", "internet", "mobility", "propagation", "olsr", "aodv"];

export const hasNs3 = existsSync("/usr/include/ns3/wifi-module.h");

export const NO_NS3 = "ns-3 is left out: on Debian, install g++, libns3-dev, libgsl-dev and libsqlite3-dev";

/** Gives its path. */
export async function ns3Program(name) {
  const [source, program] = [join(SOURCES, `${name}.cc`), join(BUILT, name)];
  const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changedAt(program) < Math.max(changedAt(source), changedAt(join(SOURCES, "radios.h")))) {
    mkdirSync(BUILT, { recursive: true });
    await execa("g++", ["-O2", "-std=c++17", source, "-o", program, ...LIBRARIES.map((library) => `-lns3-${library}`)]);
  }
  return program;
}
