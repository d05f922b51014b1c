// The command that enters a node's namespaces.
import { memoize } from "../../daemon/wire/memoize.js";
import { requireProgram } from "./programs.js";

/** Searching the path for each of a lab's daemons would be a third of what it takes to start them. */
export const wrapper = memoize(requireProgram);

export interface MountPlace {
  path: string;
  workingDirectory: string;
  /** In an image, which may have no `env` to change directory with: a path here that leads to its working directory. */
  imageDirectory?: string;
}

/** The namespaces to run in, by their paths. */
export interface SpawnPlace {
  /** Of the network. */
  path: string;
  mounts?: MountPlace;
}

/** The words before a command that is to run there. `flags` are further ones for nsenter. */
export function enteringWords({ path, mounts }: SpawnPlace, flags: readonly string[] = []): string[] {
  const entering = [wrapper("nsenter"), ...flags, `--net=${path}`];
  if (!mounts) return [...entering, "--"];
  if (mounts.imageDirectory) return [...entering, `--mount=${mounts.path}`, `--wd=${mounts.imageDirectory}`, "--"];
  // nsenter's own --wd would open the directory outside. setpriv keeps env from taking a command for a variable.
  const moving = [wrapper("env"), "-C", mounts.workingDirectory, wrapper("setpriv")];
  return [...entering, `--mount=${mounts.path}`, "--", ...moving, "--"];
}
