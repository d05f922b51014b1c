import { isRecord } from "../../daemon/input/records.js";
import type { Settings } from "./driver.js";

/** Maps merge key by key. Anything else is replaced, and so is a map that names another `type`. */
export function mergeSettings(base: Settings, over: Settings): Settings {
  const merged = Object.entries(over).map(([key, value]): [string, unknown] => {
    const under = base[key];
    const merges = isRecord(value) && isRecord(under) && (value.type ?? under.type) === under.type;
    return [key, merges ? mergeSettings(under, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}
