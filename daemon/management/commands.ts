// What `manetctl COMMAND ARGUMENT...` gets, from the daemon and from a simulated router alike.
import { InputError } from "../input/errors.js";
import { suggestion } from "../input/suggest.js";
import type { Command } from "./command.js";
import type { ManagedRouter } from "./managed-router.js";
import { metricsText } from "./metrics.js";
import { netJson } from "./netjson.js";
import { SETTINGS_COMMANDS } from "./settings-commands.js";

export const COMMANDS: Record<string, Command> = {
  status: { answer: ({ router }) => router.status() },
  tables: { answer: ({ router }) => router.viewNames().map((table) => ({ table, rows: router.view(table).length })) },
  history: { answer: ({ history }) => history },
  metrics: { answer: metricsText },
  netjson: {
    usage: "[graph|routes] [ipv4|ipv6]",
    takes: (count) => count <= 2,
    answer: (managed, words) => netJson(managed, words.map(String)),
  },
  ...SETTINGS_COMMANDS,
};

/** Any other command names one of the protocols' tables. */
export async function answerCommand(
  managed: ManagedRouter,
  name: string,
  words: readonly unknown[] = [],
): Promise<unknown> {
  const tables = managed.router.viewNames();
  if (!Object.hasOwn(COMMANDS, name) && !tables.includes(name)) {
    const known = [...Object.keys(COMMANDS), "events", ...tables];
    throw new InputError(`no command "${name}"${suggestion(name, known)}; this daemon has ${known.join(", ")}`);
  }
  const command: Command = COMMANDS[name] ?? { answer: ({ router }) => router.view(name) };
  if (!(command.takes?.(words.length) ?? words.length === 0))
    throw new InputError(`"${name}" takes ${command.usage ?? "no arguments"}`);
  return await command.answer(managed, words);
}
