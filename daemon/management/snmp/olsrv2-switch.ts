// In OLSRv2-MIB the parameters exist, and can be set, while the protocol is off. In a config they do not, so they
// wait here until it is switched on.
import { Source } from "../../input/source.js";
import type { Config } from "../../router/config.js";
import type { ManagedRouter } from "../managed-router.js";
import { editSettings, resolveSettings } from "../resolve-settings.js";
import type { Edit, Settings, Written } from "../written-settings.js";

/** The keys that a config may not have without OLSRv2. AODVv2 serves networks too. */
function keysOfOlsrv2({ aodvv2 }: Config): string[] {
  return ["olsrv2", "redistribute", "originators", ...(aodvv2 ? [] : ["networks"])];
}

export interface Plan {
  edits: Edit[];
  waiting: Settings | undefined;
}

export class Olsrv2Switch {
  waiting: Settings | undefined;

  constructor(private readonly managed: ManagedRouter) {}

  /** One that has OLSRv2: the one in force, or else the one that waits. */
  get config(): Config {
    return this.settings.config;
  }

  /** From edits that take OLSRv2 to be on, makes those that leave it as wanted. Throws an InputError. */
  plan(edits: Edit[], on: boolean): Plan {
    const { config, written } = this.managed;
    const wasOn = config.olsrv2 !== undefined;
    if (wasOn && on) return { edits, waiting: undefined };
    const keys = keysOfOlsrv2(config);
    const isIts = ({ path }: Edit): boolean => keys.includes(path[0]!);
    const others = edits.filter((edit) => !isIts(edit));
    const waiting = editSettings(this.settings, edits.filter(isIts));
    if (on) {
      const kept: Written = { ...written, ...waiting.written, olsrv2: waiting.written.olsrv2 ?? {} };
      return { edits: [...others, ...keys.map((key) => ({ path: [key], value: kept[key] }))], waiting: undefined };
    }
    const off = wasOn ? keys.map((key) => ({ path: [key], value: key === "olsrv2" ? false : undefined })) : [];
    return { edits: [...others, ...off], waiting };
  }

  private get settings(): Settings {
    const { config, written } = this.managed;
    if (config.olsrv2) return { config, written };
    return (this.waiting ??= resolveSettings(new Source("defaults", {}), ["any"]));
  }
}
