// The directory of `--out` holds one run: it is locked, cleared of the run before, and checked for the user's files.
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  openSync,
  rmdirSync,
  rmSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { InputError, isStorageFailure, messageOf, writeFailure } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { findSameFile, writeAtomically } from "../machine/files.js";
import { lockExclusively, lockShared } from "../machine/file-lock.js";
import { type Contents, isInside, MANIFEST, MANIFEST_VERSION, ownContents } from "./own-files.js";

export class OutputDirectory {
  private readonly subdirectories: OutputDirectory[] = [];
  private readonly descriptor: number;
  /** The outermost directory that had to be made. */
  private made: string | undefined;

  /** Removes the results that are there, unless one of them is among the `inputs`. It begins with `contents`, which stay. */
  constructor(
    readonly path: string,
    private readonly inputs: readonly string[],
    private contents: Contents = { files: [], directories: [] },
  ) {
    this.descriptor = this.explained(() =>
      lock(path, () => {
        this.made = mkdirSync(path, { recursive: true });
        accessSync(path, constants.W_OK);
      }),
    );
    try {
      this.explained(() => clear(path, inputs, contents));
      if (contents.files.length > 0) this.record(contents);
      // This keeps other runs out as well, and lets our workers join.
      lockShared(this.descriptor);
    } catch (error) {
      closeSync(this.descriptor);
      throw error;
    }
  }

  /** Before the run, so that its results are not lost to a file that is in the way. */
  reserve(names: readonly string[]): void {
    this.explained(() => {
      for (const name of names) {
        this.requireFolders(dirname(name));
        if (isTaken(join(this.path, name)) && !this.contents.files.includes(name)) throw notOurs(join(this.path, name));
      }
      this.record({ ...this.contents, files: [...new Set([...this.contents.files, ...names])] });
    });
  }

  /** For one run of several. It is released with this one. */
  subdirectory(name: string): OutputDirectory {
    this.explained(() => this.requireFolders(name));
    const inner = new OutputDirectory(join(this.path, name), this.inputs);
    this.subdirectories.push(inner);
    this.explained(() => this.record({ ...this.contents, directories: [...this.contents.directories, name] }));
    return inner;
  }

  /**
   * For many runs, each of which holds its own directory while it lasts. What is in those now is removed, and so are the
   * other directories of this one but for the `kept`.
   */
  reserveDirectories(runs: ReadonlyMap<string, readonly string[]>, kept: readonly string[]): void {
    const keptNames = new Set(kept);
    for (const name of new Set([...this.contents.directories, ...runs.keys()])) {
      this.explained(() => this.requireFolders(name));
      if (keptNames.has(name) || !existsSync(join(this.path, name))) continue;
      const inner = new OutputDirectory(join(this.path, name), this.inputs);
      try {
        inner.reserve(runs.get(name) ?? []);
      } finally {
        inner.release();
      }
      removeIfEmpty(inner.path, this.path);
    }
    this.explained(() => this.record({ ...this.contents, directories: [...kept, ...runs.keys()] }));
  }

  /** A name that was reserved and never written is the user's to take again. */
  release(): void {
    for (const inner of this.subdirectories.reverse()) inner.release();
    const exists = (name: string): boolean => existsSync(join(this.path, name));
    const [files, directories] = [
      this.contents.files.filter(exists),
      this.contents.directories.filter((name) => exists(join(name, MANIFEST))),
    ];
    try {
      if (files.length + directories.length > 0) this.record({ files, directories });
      else rmSync(join(this.path, MANIFEST), { force: true });
    } catch {
      // The manifest from before the run is still there, and lists all of them.
    }
    if (this.made !== undefined) removeIfEmpty(this.path, dirname(resolve(this.made)));
    closeSync(this.descriptor);
  }

  private record(contents: Contents): void {
    this.contents = contents;
    writeAtomically(join(this.path, MANIFEST), formatJson({ version: MANIFEST_VERSION, ...contents }));
  }

  private requireFolders(name: string): void {
    if (name === ".") return;
    this.requireFolders(dirname(name));
    const path = join(this.path, name);
    if (isTaken(path) && !(isInside(this.path, name) && lstatSync(path).isDirectory())) throw notOurs(path);
  }

  private explained<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (error instanceof InputError) throw error;
      if (isStorageFailure(error)) throw writeFailure(this.path, error);
      throw new InputError(`${this.path}: cannot write results there: ${messageOf(error)}`);
    }
  }
}

/** For a worker, which goes on writing for a moment if its parent is killed. It holds the lock until it ends. */
export function joinOutputLock(path: string): void {
  lockShared(openSync(path, "r"));
}

function isTaken(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function notOurs(path: string): InputError {
  return new InputError(`${path}: manetlab did not write it, so it is not replaced; give --out another directory`);
}

function lock(path: string, prepare?: () => void): number {
  const descriptor = lockExclusively(path, () => {
    prepare?.();
    return openSync(path, "r");
  });
  if (descriptor !== undefined) return descriptor;
  throw new InputError(
    `${path}: another run is writing its results there; wait for it, or give --out another directory`,
  );
}

function clear(root: string, inputs: readonly string[], spared: Contents): void {
  const locks = new Map<string, number>();
  const stays = new Set([...spared.files, ...spared.directories].map((name) => join(root, name)));
  if (stays.size > 0) stays.add(join(root, MANIFEST));
  const filesUnder = (directory: string): string[] => {
    const { files, directories } = ownContents(directory);
    const inner = directories
      .map((name) => join(directory, name))
      .filter((path) => !locks.has(path) && !stays.has(path));
    for (const path of inner) locks.set(path, lock(path));
    // The manifest outlasts what it lists, so that a removal which is cut short can be finished.
    const paths = (manifest: boolean): string[] =>
      files.filter((name) => (name === MANIFEST) === manifest).map((name) => join(directory, name));
    return [...paths(false), ...inner.flatMap(filesUnder), ...paths(true)];
  };
  try {
    const files = filesUnder(root);
    const input = findSameFile(files, inputs);
    if (input) throw new InputError(`${input}: is an input, and is not replaced; give --out another directory`);
    for (const path of files) if (!stays.has(path)) rmSync(path, { force: true });
    for (const folder of new Set([...files.map(dirname), ...locks.keys()])) removeIfEmpty(folder, root);
  } finally {
    for (const descriptor of locks.values()) closeSync(descriptor);
  }
}

/** And so on upwards, as far as `kept`. */
function removeIfEmpty(folder: string, kept: string): void {
  try {
    for (let path = resolve(folder); path !== resolve(kept); path = dirname(path)) rmdirSync(path);
  } catch {
    // It holds something, or has gone already.
  }
}
