// The page's end of `manetlab view`.
import type { PageData, PageUpdate } from "../../engine/history/format.js";

/** With more, the page takes a new snapshot and forgets the past, so that it can stay open for days. */
const CHANGES_KEPT = 400_000;

interface Listener {
  onSnapshot(data: PageData): void;
  onUpdate(update: PageUpdate): void;
  /** Something else than the history has changed. */
  onStatus(): void;
}

export class LiveLab {
  /** What the last control did wrong, or why there is no lab any more. */
  problem: string | undefined;
  isGone = false;

  constructor(private readonly listener: Listener) {
    this.connect();
  }

  /** Gives whether it was done. */
  async perform(step: object): Promise<boolean> {
    try {
      const response = await fetch(this.addressOf("step"), { method: "POST", body: JSON.stringify(step) });
      this.problem = response.ok ? undefined : await response.text();
    } catch (error) {
      this.problem = `The lab cannot be reached: ${String(error)}`;
    }
    this.listener.onStatus();
    return this.problem === undefined;
  }

  async logOf(node: string): Promise<string> {
    return (await fetch(`${this.addressOf("log")}&${new URLSearchParams({ node }).toString()}`)).text();
  }

  /** The query has the token. */
  private addressOf(name: string): string {
    return `/${name}${location.search}`;
  }

  private connect(): void {
    const events = new EventSource(this.addressOf("history"));
    const end = (problem: string): void => {
      events.close();
      [this.problem, this.isGone] = [problem, true];
      this.listener.onStatus();
    };
    let changes = 0;
    events.addEventListener("error", () => end("The lab or its view has ended. This is the last that was seen of it."));
    events.addEventListener("message", ({ data }: MessageEvent<string>) => {
      const message = JSON.parse(data) as PageData | PageUpdate | { error: { message: string } };
      if ("error" in message) return end(`${message.error.message}; take it "down" and "up" again`);
      if ("history" in message) return this.listener.onSnapshot(message);
      this.listener.onUpdate(message);
      const { changes: own, positions } = message.chronicle;
      changes += own.reduce((sum, { topics }) => sum + topics.length, positions?.tracks.length ?? 0);
      if (changes <= CHANGES_KEPT) return;
      events.close();
      this.connect();
    });
  }
}
