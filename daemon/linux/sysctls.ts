// The kernel settings that a MANET router needs, and their way back.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { codeOf, messageOf } from "../input/errors.js";
import type { Log } from "../protocols/host/context.js";
import type { Family } from "../wire/address.js";

/**
 * Relaying out of the receiving interface is normal here, so redirects would mislead; and the way back to a sender
 * is often not the way that it came, so reverse-path filters would drop good packets. The kernel combines "all" with
 * an interface's own value, so both are set. Without accept_local, a neighbour that sends from an address that we have
 * too is not heard, nor are its ARP requests answered.
 */
const NEEDED: Record<Family, Record<"all" | "each", Record<string, string>>> = {
  ipv4: {
    all: { send_redirects: "0", rp_filter: "0", forwarding: "1" },
    each: { send_redirects: "0", rp_filter: "0", accept_redirects: "0", accept_local: "1", forwarding: "1" },
  },
  ipv6: { all: { forwarding: "1" }, each: { accept_redirects: "0" } },
};

const ROOT = "/proc/sys/";

/** By path under /proc/sys. */
export function routerSysctls(family: Family, interfaceNames: readonly string[]): [string, string][] {
  return ["all", ...interfaceNames].flatMap((name) =>
    Object.entries(NEEDED[family][name === "all" ? "all" : "each"]).map(([key, value]): [string, string] => [
      `net/${family}/conf/${name}/${key}`,
      value,
    ]),
  );
}

export class Sysctls {
  private readonly originals = new Map<string, string>();
  private readonly refused = new Set<string>();

  constructor(private readonly log: Log) {}

  /** Writes only what differs, so that a container whose /proc/sys is read-only but right needs nothing. */
  require(settings: readonly [string, string][]): void {
    for (const [path, value] of settings) {
      const present = readSysctl(path);
      if (present === undefined || present === value) continue;
      for (const affected of [path, ...sideEffects(path)]) {
        const original = readSysctl(affected);
        if (original !== undefined && !this.originals.has(affected)) this.originals.set(affected, original);
      }
      this.write(path, value);
    }
  }

  /** In the order of noting, which puts each setting before those that it disturbs. */
  restore(): void {
    for (const [path, value] of this.originals) if ((readSysctl(path) ?? value) !== value) this.write(path, value);
    this.originals.clear();
  }

  private write(path: string, value: string): void {
    try {
      writeFileSync(ROOT + path, value);
    } catch (error) {
      if (this.refused.has(path)) return;
      this.refused.add(path);
      this.log("warn", `cannot set ${path} (${codeOf(error) ?? messageOf(error)}); run: sysctl -w ${path}=${value}`);
    }
  }
}

/** Switching forwarding for "all" switches it for every interface, and resets accept_redirects. */
function sideEffects(path: string): string[] {
  const directory = /^(.*\/)all\/forwarding$/.exec(path)?.[1];
  if (directory === undefined) return [];
  return [
    ...readdirSync(ROOT + directory).map((name) => `${directory}${name}/forwarding`),
    `${directory}all/accept_redirects`,
  ];
}

export function readSysctl(path: string): string | undefined {
  try {
    return readFileSync(ROOT + path, "utf8").trim();
  } catch {
    return undefined;
  }
}
