// Makes settings from a file, and from edits to it.
import { InputError } from "../input/errors.js";
import { isRecord } from "../input/records.js";
import { Source } from "../input/source.js";
import { resolveConfig } from "../router/resolve-config.js";
import { type Edit, type Settings, settingsOf } from "./written-settings.js";

export function resolveSettings(source: Source, namedInterfaces: readonly string[] = []): Settings {
  return settingsOf(source.value, resolveConfig(source, namedInterfaces));
}

/** Throws an InputError if the outcome is not a good config. */
export function editSettings({ written, filed = written }: Omit<Settings, "config">, edits: readonly Edit[]): Settings {
  const edited = edits.reduce<unknown>((root, edit) => withEdit(root, edit, 0), written);
  // A copy, since checking normalizes the case of keys in place.
  return { ...resolveSettings(new Source("settings", structuredClone(edited))), filed };
}

function withEdit(holder: unknown, edit: Edit, depth: number): unknown {
  const key = edit.path[depth];
  if (key === undefined) return edit.value;
  if (Array.isArray(holder)) {
    const [list, index] = [holder as unknown[], /^\d+$/.test(key) ? Number(key) : Infinity];
    if (index >= list.length)
      throw new InputError(
        `${edit.path.slice(0, depth).join(".")} is a list of ${list.length}, with no entry "${key}"`,
      );
    const entry = withEdit(list[index], edit, depth + 1);
    return entry === undefined ? list.toSpliced(index, 1) : list.with(index, entry);
  }
  const entries = new Map(isRecord(holder) ? Object.entries(holder) : []);
  if (edit.value === undefined && !entries.has(key)) return holder;
  const value = withEdit(entries.get(key), edit, depth + 1);
  if (value === undefined) entries.delete(key);
  else entries.set(key, value);
  return Object.fromEntries(entries);
}
