// What the daemon remembers between runs. A problem with this file is never a reason not to route.
import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf, messageOf } from "../input/errors.js";
import { isRecord } from "../input/records.js";
import { SEQUENCE_SPACE } from "../protocols/common/sequence.js";
import type { Log } from "../protocols/host/context.js";
import type { SavedCounters } from "../router/host.js";

const STATE_VERSION = 1;

interface State {
  version: typeof STATE_VERSION;
  counters: SavedCounters;
  values?: Record<string, unknown>;
}

function isState(value: unknown): value is State {
  const isCounter = (count: unknown): boolean =>
    typeof count === "number" && Number.isInteger(count) && count >= 0 && count < SEQUENCE_SPACE;
  return (
    isRecord(value) &&
    value.version === STATE_VERSION &&
    isRecord(value.counters) &&
    Object.values(value.counters).every(isCounter) &&
    (value.values === undefined || isRecord(value.values))
  );
}

/** Until then a power cut can undo a rename, and numbers that were used since would be used again. */
function flushDirectory(path: string): void {
  const descriptor = openSync(path, "r");
  try {
    fsyncSync(descriptor);
  } catch (error) {
    // Some file systems have no such thing.
    if (codeOf(error) !== "EINVAL") throw error;
  } finally {
    closeSync(descriptor);
  }
}

export class StateFile {
  private readonly path: string;
  private warned = false;
  private known: State | undefined;

  constructor(
    private readonly directory: string,
    private readonly log: Log,
  ) {
    this.path = join(directory, "state.json");
  }

  load(): SavedCounters {
    return this.state.counters;
  }

  save(counters: SavedCounters): void {
    this.write({ ...this.state, counters });
  }

  loadValue(name: string): unknown {
    return this.state.values?.[name];
  }

  saveValue(name: string, value: unknown): void {
    if (JSON.stringify(value) === JSON.stringify(this.loadValue(name))) return;
    this.write({ ...this.state, values: { ...this.state.values, [name]: structuredClone(value) } });
  }

  remove(): void {
    rmSync(this.path, { force: true });
    this.known = undefined;
  }

  private get state(): State {
    return (this.known ??= this.read());
  }

  private read(): State {
    try {
      const state: unknown = JSON.parse(readFileSync(this.path, "utf8"));
      if (!isState(state)) throw new Error("not a state file");
      return state;
    } catch (error) {
      if (codeOf(error) !== "ENOENT") this.setAside(codeOf(error) ?? `not a version ${STATE_VERSION} state file`);
      return { version: STATE_VERSION, counters: {} };
    }
  }

  /** By way of a second file, so that a power cut leaves the old state or the new. */
  private write(state: State): void {
    this.known = state;
    try {
      mkdirSync(this.directory, { recursive: true });
      writeFileSync(`${this.path}.new`, `${JSON.stringify(state)}\n`, { flush: true });
      renameSync(`${this.path}.new`, this.path);
      flushDirectory(this.directory);
      this.warned = false;
    } catch (error) {
      if (!this.warned)
        this.log("warn", `cannot save state, so peers may be slow to hear us after a restart: ${messageOf(error)}`);
      this.warned = true;
    }
  }

  /** It may be a later release's, which someone will want back. */
  private setAside(reason: string): void {
    let fate = `it is kept as ${this.path}.bad`;
    try {
      renameSync(this.path, `${this.path}.bad`);
    } catch {
      fate = "it is ignored";
    }
    this.log("warn", `cannot read ${this.path} (${reason}); ${fate}`);
  }
}
