// A key's file is named relative to the config or scenario that names it. The path is made absolute as that is read,
// so that it still holds when settings are merged, or saved somewhere else.
import { dirname, resolve } from "node:path";
import { inProperCase, normalizeKeys } from "./letter-case.js";
import { isRecord } from "./records.js";

export const TLS_FILES = ["ca", "cert", "key"] as const;

function inAnyCase(holder: unknown, key: string): unknown {
  return isRecord(holder) ? holder[inProperCase(key, Object.keys(holder)) ?? key] : undefined;
}

/** Changes `root` in place. What is badly written is left for the schema to refuse. */
export function resolveKeyPaths(path: string, root: unknown): void {
  // A Set visits what is added while it is walked, and an alias only once.
  const values = new Set([root]);
  for (const value of values) {
    if (typeof value !== "object" || value === null) continue;
    const keys = inAnyCase(inAnyCase(value, "security"), "keys");
    for (const key of Array.isArray(keys) ? (keys as ({ file?: unknown } | null)[]) : []) {
      normalizeKeys(key, ["file"]);
      if (typeof key?.file === "string" && key.file !== "") key.file = resolve(dirname(path), key.file);
    }
    for (const section of ["dlep", "modem"]) {
      const tls = inAnyCase(inAnyCase(value, section), "tls") as Record<string, unknown> | null | undefined;
      normalizeKeys(tls, TLS_FILES);
      for (const name of TLS_FILES)
        if (typeof tls?.[name] === "string" && tls[name] !== "") tls[name] = resolve(dirname(path), tls[name]);
    }
    for (const inner of Object.values(value)) if (typeof inner === "object") values.add(inner);
  }
}
