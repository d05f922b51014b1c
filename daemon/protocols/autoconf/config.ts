// The `autoconf` section, whose keys depend on its `method`.
import * as z from "zod";
import { brdpSchema, type BrdpSettings } from "./brdp/config.js";
import { commonSchemas } from "./common/config.js";
import { haaSchema, type HaaSettings } from "./haa/config.js";
import { madSchema, type MadSettings } from "./mad/config.js";
import { perkinsSchema, type PerkinsSettings } from "./perkins/config.js";
import { yaapSchema, type YaapSettings } from "./yaap/config.js";

export type AutoconfSettings = PerkinsSettings | MadSettings | YaapSettings | HaaSettings | BrdpSettings;

export function autoconfSchema(): z.ZodType<AutoconfSettings> {
  const common = commonSchemas();
  return z.discriminatedUnion("method", [
    perkinsSchema(common),
    madSchema(common),
    yaapSchema(common),
    haaSchema(common),
    brdpSchema(common),
  ]);
}
