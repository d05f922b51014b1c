// Reading and changing the settings of a running daemon. Each command is one change: all of it is made, or none.
import { InputError } from "../input/errors.js";
import { inProperCase } from "../input/letter-case.js";
import { isRecord, valueAt } from "../input/records.js";
import { keysAt, schemasAt } from "../input/schema-paths.js";
import { Source } from "../input/source.js";
import { keyHint, suggestion } from "../input/suggest.js";
import { describeTarget } from "../protocols/host/route-key.js";
import { attachedNetwork, configSchema } from "../router/config-schema.js";
import type { Command } from "./command.js";
import type { ManagedRouter } from "./managed-router.js";
import { editSettings } from "./resolve-settings.js";
import { runningConfig } from "./running-config.js";
import type { Edit, Settings, Written } from "./written-settings.js";

type Editor = (settings: Settings, words: readonly unknown[]) => Edit[];

/** The edits are made when the change has its turn, since an earlier one may still be under way. */
function changing(editor: Editor): Command["answer"] {
  return async (managed: ManagedRouter, words) => ({
    changed: await managed.replace((settings) => editSettings(settings, editor(settings, words))),
  });
}

export const SETTINGS_COMMANDS: Record<string, Command> = {
  config: { answer: ({ written }) => written },
  get: {
    usage: "[KEY]",
    takes: (count) => count <= 1,
    answer({ written, config }, words) {
      const path = words.flatMap((key) => readPath(String(key), written));
      return valueAt(runningConfig({ written, config }), path) ?? null;
    },
  },
  set: { usage: "KEY VALUE [KEY VALUE]...", takes: (count) => count > 0 && count % 2 === 0, answer: changing(set) },
  unset: {
    usage: "KEY...",
    takes: (count) => count > 0,
    answer: changing(({ written }, keys) => keys.map((key) => ({ path: readPath(String(key), written) }))),
  },
  add: {
    usage: "network PREFIX [KEY VALUE]..., or interface NAME [KEY VALUE]...",
    takes: (count) => count > 0 && count % 2 === 0,
    answer: changing((settings, [kind, ...rest]) => editorFor(kind, addNetwork, addInterface)(settings, rest)),
  },
  remove: {
    usage: "network PREFIX [from PREFIX], or interface NAME",
    takes: (count) => count === 2 || count === 4,
    answer: changing((settings, [kind, ...rest]) => editorFor(kind, removeNetwork, removeInterface)(settings, rest)),
  },
  reload: { answer: async (managed) => ({ changed: await managed.reload() }) },
};

function editorFor(kind: unknown, ofNetwork: Editor, ofInterface: Editor): Editor {
  if (kind === "network") return ofNetwork;
  if (kind === "interface") return ofInterface;
  const hint = suggestion(String(kind), ["network", "interface"]);
  throw new InputError(`expected "network" or "interface", found ${JSON.stringify(kind)}${hint}`);
}

function pairsOf(words: readonly unknown[]): [string, unknown][] {
  return words.flatMap((word, index): [string, unknown][] => (index % 2 ? [] : [[String(word), words[index + 1]]]));
}

function set(settings: Settings, words: readonly unknown[]): Edit[] {
  const running = runningConfig(settings);
  const edits = pairsOf(words).map(([key, value]) => ({ path: readPath(key, settings.written), value }));
  // A key within what was written short, as `metric: dat` is, needs the long form around it.
  const spelledOut = edits.flatMap(({ path }) =>
    path.slice(0, -1).flatMap((_, index) => {
      const outer = path.slice(0, index + 1);
      const [written, value] = [valueAt(settings.written, outer), valueAt(running, outer)];
      const short = typeof written === "string" || typeof written === "number";
      return isRecord(value) && (short || (!isRecord(written) && "type" in value)) ? [{ path: outer, value }] : [];
    }),
  );
  return [...spelledOut, ...edits];
}

function readNetwork([prefix, ...more]: readonly unknown[]): object {
  return isRecord(prefix) ? prefix : { prefix, ...Object.fromEntries(pairsOf(more)) };
}

function addNetwork({ written }: Settings, words: readonly unknown[]): Edit[] {
  const entry = words.length === 1 ? words[0] : readNetwork(words);
  return [{ path: ["networks"], value: [...((written.networks ?? []) as unknown[]), entry] }];
}

function removeNetwork({ config }: Settings, words: readonly unknown[]): Edit[] {
  const { prefix, from } = new Source("network", readNetwork(words)).parse(attachedNetwork);
  const index = config.networks.findIndex((network) => network.prefix === prefix && network.from === from);
  if (index < 0) throw new InputError(`${describeTarget({ destination: prefix, from })} is not among "networks"`);
  return [{ path: ["networks", String(index)] }];
}

function addInterface({ config }: Settings, [word, ...more]: readonly unknown[]): Edit[] {
  const name = String(word);
  if (config.interfaces.isWritten(name)) throw new InputError(`"${name}" is among the interfaces already`);
  const written = { interfaces: { [name]: {} } };
  const edits = pairsOf(more).map(([key, value]) => ({ path: readPath(`interfaces.${name}.${key}`, written), value }));
  return [{ path: ["interfaces", name], value: {} }, ...edits];
}

function removeInterface({ config }: Settings, [word, ...more]: readonly unknown[]): Edit[] {
  const name = String(word);
  if (more.length > 0) throw new InputError("remove one interface at a time");
  requireInterface(name, [...config.interfaces.keys()]);
  return [{ path: ["interfaces", name] }];
}

// From "interfaces.eth0.100.nhdp.helloInterval" to a path. Names and addresses have dots of their own, so the schema
// says where a key ends.

function readPath(text: string, written: Written): string[] {
  const path: string[] = [];
  for (const parts = text.split("."); parts.length > 0;) {
    const types = schemasAt(configSchema, path).map((schema) => schema._zod.def.type);
    if (types.includes("record")) path.push(takeName(parts, path, written));
    else if (types.includes("array") && /^\d+$/.test(parts[0]!)) path.push(parts.shift()!);
    else path.push(knownKey(parts.shift()!, path));
  }
  const [section, name = "", inner] = path;

  // Or else a slip of the finger would add an interface.
  if (section === "interfaces" && inner !== undefined)
    requireInterface(name, Object.keys(written.interfaces as Written));
  return path;
}

function requireInterface(name: string, configured: readonly string[]): void {
  if (!configured.includes(name))
    throw new InputError(`no interface "${name}" is configured${suggestion(name, configured)}`);
}

function knownKey(part: string, path: readonly string[]): string {
  const keys = [...new Set(keysAt(configSchema, path))];
  const key = inProperCase(part, keys) ?? part;
  if (keys.includes(key)) return key;

  throw new InputError(`no setting "${[...path, part].join(".")}"${keyHint(part, keys)}`);
}

/** The longest name that is there already, or else all up to the next key. */
function takeName(parts: string[], path: readonly string[], written: Written): string {
  const holder = valueAt(written, path);
  const inner = keysAt(configSchema, [...path, ""]);
  const next = parts.findIndex((part, index) => index > 0 && inner.includes(inProperCase(part, inner) ?? part));
  const known = parts.findLastIndex(
    (_, index) =>
      isRecord(holder) &&
      Object.hasOwn(holder, parts.slice(0, index + 1).join(".")) &&
      !/^\d+$/.test(parts[index + 1] ?? ""),
  );
  return parts.splice(0, known >= 0 ? known + 1 : next >= 0 ? next : parts.length).join(".");
}
