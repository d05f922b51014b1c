// What the `autoconf` section means for each family. It is apart from config.ts, which loads the schema library.
import type { Family } from "../../wire/address.js";
import type { BrdpSettings } from "./brdp/config.js";
import type { WatchSettings } from "./common/config.js";
import { poolFor } from "./common/default-pools.js";
import type { HaaSettings } from "./haa/config.js";
import type { MadSettings } from "./mad/config.js";
import type { PerkinsSettings } from "./perkins/config.js";
import type { YaapSettings } from "./yaap/config.js";

export type AutoconfSettings = PerkinsSettings | MadSettings | YaapSettings | HaaSettings | BrdpSettings;

export function assignsIn(settings: AutoconfSettings, family: Family): boolean {
  if (settings.method === "perkins" || settings.method === "mad") return poolFor(settings, family) !== undefined;
  return family === "ipv6";
}

export function watchOf(settings: AutoconfSettings): WatchSettings | undefined {
  return settings.method === "mad" ? settings : settings.mad;
}

export function runsIn(settings: AutoconfSettings, family: Family): boolean {
  return assignsIn(settings, family) || watchOf(settings) !== undefined;
}
