export interface Closable {
  close(): void;
}

/** What has been opened through a facility. Each is closed once: a descriptor may be someone else's afterwards. */
export class OpenParts implements Closable {
  private readonly open = new Set<Closable>();

  /** Gives the function that closes it early. */
  add(part: Closable): () => void {
    this.open.add(part);
    return () => void (this.open.delete(part) && part.close());
  }

  has(part: Closable): boolean {
    return this.open.has(part);
  }

  close(): void {
    for (const part of this.open) part.close();
    this.open.clear();
  }
}
