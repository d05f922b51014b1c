import { accessSync, constants, existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { MachineError } from "../../daemon/input/errors.js";

/** An ordinary user's PATH often lacks the sbin directories, where the network tools are. */
export const SEARCH_PATH = [...new Set([...(process.env.PATH?.split(":") ?? []), "/usr/sbin", "/sbin"])]
  .filter(Boolean)
  .join(":");

const DEBIAN_PACKAGES = new Map(
  Object.entries({
    env: "coreutils",
    ip: "iproute2",
    ldd: "libc-bin",
    nft: "nftables",
    nsenter: "util-linux",
    ping: "iputils-ping",
    setpriv: "util-linux",
    sleep: "coreutils",
    tc: "iproute2",
    unshare: "util-linux",
  }),
);

export function findProgram(name: string): string | undefined {
  const candidates = name.includes("/")
    ? [resolve(name)]
    : SEARCH_PATH.split(":").map((directory) => resolve(directory, name));
  return candidates.find((path) => {
    try {
      accessSync(path, constants.X_OK);
      return statSync(path).isFile();
    } catch {
      return false;
    }
  });
}

export function remedyFor(name: string, debianPackage = DEBIAN_PACKAGES.get(name)): string {
  return debianPackage
    ? `on Debian or Ubuntu, run: sudo apt-get install ${debianPackage}`
    : "install it, or give its whole path";
}

export function requireProgram(name: string, debianPackage?: string): string {
  const path = findProgram(name);
  if (path !== undefined) return path;
  if (name.includes("/") && existsSync(name)) throw new MachineError(`"${name}" is not executable; run chmod +x on it`);
  throw new MachineError(`the program "${name}" was not found; ${remedyFor(name, debianPackage)}`);
}

/** The lab puts these on the path of what it runs on a node. */
export const OWN_PROGRAMS = ["manetd", "manetctl"];

export function requireOnNodes(name: string, debianPackage?: string): void {
  if (!OWN_PROGRAMS.includes(name)) requireProgram(name, debianPackage);
}
