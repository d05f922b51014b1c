// The one object through which a daemon is managed. Some changes replace the Router, so keep this, and ask it for
// `router` and `config` each time.
import { messageOf } from "../input/errors.js";
import { changedSettings, type Config, configWarnings } from "../router/config.js";
import { type EventListener, Events, type RouterEvent } from "../router/events.js";
import type { Host } from "../router/host.js";
import type { LoadedProtocol } from "../router/registry.js";
import { Router } from "../router/router.js";
import type { Millis } from "../wire/time-value.js";
import { editsUndone, type Settings, type Written } from "./written-settings.js";

/** Readies all that is outside the router for a config, and gives its protocols. It throws to refuse the config. */
export type Prepare = (config: Config) => Promise<readonly LoadedProtocol[]>;

const HISTORY_LENGTH = 200;

export class ManagedRouter<OwnHost extends Host = Host> {
  private readonly past: { at: Millis; event: RouterEvent }[] = [];
  private current: Router;
  private changes: Promise<unknown> = Promise.resolve();

  constructor(
    readonly host: OwnHost,
    private settings: Settings,
    protocols: readonly LoadedProtocol[],
    private readonly prepare: Prepare,
    private readonly readFile: () => Settings = () => settings,
  ) {
    const events = new Events();
    events.subscribe((event) => {
      // In a large network, one change of routes would push out all else.
      if (event.kind.startsWith("route.")) return;
      if (this.past.push({ at: host.wallClock(), event }) > HISTORY_LENGTH) this.past.shift();
    });
    this.current = new Router(host, settings.config, protocols, undefined, events);
  }

  /** The latest events, oldest first. */
  get history(): RouterEvent[] {
    return this.past.map(({ at, event }) => this.timed(event, at));
  }

  timed(event: RouterEvent, at: Millis = this.host.wallClock()): RouterEvent {
    return { time: new Date(at).toISOString(), ...event };
  }

  get router(): Router {
    return this.current;
  }

  get config(): Config {
    return this.settings.config;
  }

  get written(): Written {
    return this.settings.written;
  }

  /** Gives the function that ends the subscription. */
  subscribe(listener: EventListener): () => void {
    return this.current.events.subscribe(listener);
  }

  /** What was changed at run time gives way to the file. */
  reload(): Promise<string[]> {
    return this.replace(() => this.readFile());
  }

  /** Changes take turns, and each starts from the outcome of the last. */
  replace(make: (settings: Settings) => Settings | Promise<Settings>): Promise<string[]> {
    const outcome = this.changes.then(async () => {
      let prepared = false;
      try {
        const next = await make(this.settings);
        prepared = true;
        return this.adopt(next, await this.prepare(next.config));
      } catch (error) {
        this.noteRefusal(error);
        // What was readied goes back. If a file that both name is bad, nothing was.
        if (prepared) await this.prepare(this.config).catch(() => undefined);
        throw error;
      }
    });
    this.changes = outcome.catch(() => undefined);
    return outcome;
  }

  /** For settings that need no preparing. If it throws, the old ones stay. */
  adopt(next: Settings, protocols: readonly LoadedProtocol[]): string[] {
    const changed = changedSettings(this.config, next.config);
    try {
      this.current = this.current.reconfigured(next.config, protocols);
    } catch (error) {
      this.current = this.current.revived(next.config);
      throw error;
    }
    const undone = editsUndone(this.settings, next);
    if (undone.length > 0)
      this.host.log("warn", `the file lacks what was set at run time, which is undone: ${undone.join(", ")}`);
    this.settings = next;
    for (const warning of configWarnings(next.config)) this.host.log("warn", warning);
    this.current.events.emit("config.changed", { sections: changed });
    return changed;
  }

  noteRefusal(error: unknown): void {
    this.host.log("error", `the old settings stay: ${messageOf(error)}`);
    this.current.events.emit("config.refused", { reason: messageOf(error) });
  }
}
