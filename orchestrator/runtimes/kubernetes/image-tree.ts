// An image's file system, gathered from this machine's, and cut into layers.
import { lstatSync, readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

export type Entry =
  | { type: "directory"; mode: number }
  | { type: "file"; mode: number; content: Buffer }
  | { type: "symlink"; linkname: string };

/** By absolute path. No path in it leads through a symbolic link. */
export type Layer = Map<string, Entry>;

/** What is added first stays: a later layer never repeats or replaces a file. */
export class ImageTree {
  readonly layers: Layer[] = [];
  private readonly all: Layer = new Map();

  beginLayer(): void {
    this.layers.push(new Map());
  }

  directory(path: string, mode = 0o755): void {
    this.add(path, { type: "directory", mode });
  }

  text(path: string, text: string): void {
    this.add(path, { type: "file", mode: 0o644, content: Buffer.from(text) });
  }

  link(path: string, linkname: string): void {
    this.add(path, { type: "symlink", linkname });
  }

  copy(path: string, source: string): void {
    if (this.all.has(path)) return;
    // Anybody may read it and no bit gives a privilege, whatever this machine's umask and owners.
    const mode = statSync(source).mode & 0o111 ? 0o755 : 0o644;
    this.add(path, { type: "file", mode, content: readFileSync(source) });
  }

  /**
   * Puts a file, or a directory with all in it, where this machine has it, with every link on the way. So it is found
   * under each of its names, and finds its libraries as it does here. Gives the files.
   */
  mirror(path: string): string[] {
    const real = this.follow(path);
    const status = statSync(real);
    if (status.isFile()) return (this.copy(real, real), [real]);
    if (!status.isDirectory()) return [];
    this.directory(real);
    return readdirSync(real, { withFileTypes: true }).flatMap((child) => {
      const inner = join(real, child.name);
      if (!child.isSymbolicLink() || isFile(inner)) return this.mirror(inner);
      // A link to a directory may lead in a circle, or to the whole machine.
      return (this.link(inner, readlinkSync(inner)), []);
    });
  }

  /** The real path. */
  private follow(path: string): string {
    let reached = "/";
    for (const name of path.split("/")) {
      const next = join(reached, name);
      if (lstatSync(next).isSymbolicLink()) {
        const target = readlinkSync(next);
        this.link(next, target);
        // Not joined, which would take ".." back through a link.
        reached = this.follow(target.startsWith("/") ? target : `${reached}/${target}`);
      } else reached = resolve(next);
    }
    return reached;
  }

  private add(path: string, entry: Entry): void {
    if (this.all.has(path)) return;
    this.all.set(path, entry);
    const layer = this.layers.at(-1)!.set(path, entry);
    // A layer has its own directories, or else their modes would be the unpacker's choice.
    for (let parent = dirname(path); parent !== "/" && !layer.has(parent); parent = dirname(parent)) {
      this.directory(parent);
      layer.set(parent, this.all.get(parent)!);
    }
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
