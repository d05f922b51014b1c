import { statSync } from "node:fs";

/** The same for every path and link that leads to a regular file. */
function identityOf(path: string): string | undefined {
  try {
    const status = statSync(path, { bigint: true });
    return status.isFile() ? `${status.dev} ${status.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** The first of `paths` that is one of the files `others`, under whatever name. */
export function findSameFile(paths: readonly string[], others: readonly string[]): string | undefined {
  const identities = new Set(others.flatMap((path) => identityOf(path) ?? []));
  return paths.find((path) => identities.has(identityOf(path) ?? ""));
}
