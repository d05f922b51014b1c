// A scenario's `routers`: daemons of the user's own, by name.
import { dirname, normalize, resolve } from "node:path";
import * as z from "zod";
import { inProperCase } from "../../daemon/input/letter-case.js";
import type { Path } from "../../daemon/input/schema-paths.js";
import type { Source } from "../../daemon/input/source.js";
import { suggestion } from "../../daemon/input/suggest.js";
import { orEmpty, refuse } from "../../daemon/input/values.js";
import type { Settings } from "../routers/driver.js";
import { DAEMONS, type RouterDefinitions } from "../routers/registry.js";
import { compileTemplate, loadTemplate, type Template } from "../routers/template.js";
import type { RouterDefinition } from "../routers/user-defined.js";
import { commandSchema, wordSchema } from "./notation.js";

const RESERVED = [...DAEMONS, "none", "command"];

/** `compare` makes a directory of it. */
const definitionKey = z
  .string()
  .regex(/^[A-Za-z][\w.-]{0,59}$/, 'a router\'s name is a letter and up to 59 letters, digits, "_", "." or "-"')
  .refine((name) => !RESERVED.includes(name.toLowerCase()), "the lab has that name already; choose another");

const placedPath = z
  .string()
  .max(150)
  .refine(
    (path) => /^\/\P{Cc}*[^/]$/u.test(path) && normalize(path) === path,
    "give the whole path at which the daemon is to see the file, such as /etc/bird.conf",
  )
  .refine((path) => !/\{[{%]/.test(path), "a path is not a template; each node has its own file at the one path")
  .refine((path) => !/^\/(proc|sys|dev|run$)(\/|$)/.test(path), "cannot be /run, or be in /proc, /sys or /dev");

const variableName = z.string().regex(/^[A-Za-z_]\w*$/, 'a variable\'s name has letters, digits and "_"');

/** Each is a list of words, or a line that is split at its spaces. No shell reads either. */
export const onFailureSchema = orEmpty(
  z
    .array(
      z.union([
        commandSchema,
        z
          .string()
          .trim()
          .regex(/^[^\0]+$/, "needs a program")
          .transform((line, context) =>
            /["'|<>;&]/.test(line)
              ? refuse(context, 'no shell reads this line; write a list of words, such as [sh, -c, "a | b"]')
              : line.split(/\s+/),
          ),
      ]),
    )
    .max(100),
  [],
);

const definitionSchema = z
  .strictObject({
    image: z
      .string()
      .regex(/^[A-Za-z\d](?!.*\.\.)[\w.:/@-]{0,400}$/, "expected the name of an image, such as example/bird:2")
      .optional(),
    command: commandSchema.optional(),
    files: orEmpty(z.record(placedPath, z.union([z.string().min(1), z.strictObject({ text: z.string() })]))),
    env: orEmpty(z.record(variableName, wordSchema)),
    workingDirectory: z.string().min(1).optional(),
    onFailure: onFailureSchema,
  })
  .refine(({ image, command }) => image ?? command, 'give a "command", an "image", or both');

export const definitionsSchema = orEmpty(z.record(definitionKey, definitionSchema));

type WrittenDefinition = z.output<typeof definitionSchema>;

/** `name` in its proper letter case. `fail` is told if there is no such daemon. */
export function routerNamed(name: string, known: readonly string[], fail: (message: string) => never): string {
  const proper = inProperCase(name, known) ?? name;
  if (known.includes(proper)) return proper;
  return fail(`unknown router ${JSON.stringify(name)}${suggestion(name, known)}; there are ${known.join(", ")}`);
}

export interface ReadDefinitions {
  definitions: RouterDefinitions;
  /** As a file would hold them, with the text of each template, so that a result can be run again from anywhere. */
  portable: Settings;
}

export function readDefinitions(source: Source, written: Record<string, WrittenDefinition>): ReadDefinitions {
  const definitions = new Map<string, RouterDefinition>();
  const portable: Settings = {};
  for (const [name, own] of Object.entries(written)) {
    const at = (...path: Path): Path => ["routers", name, ...path];
    const { image, command, env, onFailure } = own;
    const workingDirectory =
      image === undefined ? resolve(dirname(source.name), own.workingDirectory ?? "") : own.workingDirectory;
    if (workingDirectory?.startsWith("/") === false)
      source.fail(at("workingDirectory"), "in an image, this must be a whole path");
    const paths = Object.keys(own.files);
    const files = Object.entries(own.files).map(([path, given]) => {
      const holder = paths.find((other) => path.startsWith(`${other}/`));
      if (holder) source.fail(at("files", path), `${holder} is a file, and so cannot hold this one`);
      return { path, ...readTemplate(source, given, at("files", path)) };
    });
    const [program = ""] = command ?? [];
    if (/^[^\s{]+\s+-/.test(program))
      source.fail(at("command", 0), "no shell splits this into words; put commas between them, as in [bird, -f]");
    if (files.some(({ path, text }) => path === program && !text.includes("#!")))
      source.fail(at("files", program), 'a file that is to be run must begin with a line such as "#!/bin/sh"');
    definitions.set(name, {
      image,
      command: (command ?? []).map((word, index) => inlineTemplate(source, word, at("command", index))),
      files: Object.fromEntries(files.map(({ path, template }) => [path, template])),
      env: Object.fromEntries(
        Object.entries(env).map(([key, value]) => [key, inlineTemplate(source, value, at("env", key))]),
      ),
      workingDirectory,
      onFailure,
    });
    const texts = Object.fromEntries(files.map(({ path, text }) => [path, { text }]));
    portable[name] = { ...own, ...(workingDirectory && { workingDirectory }), files: texts };
  }
  return { definitions, portable };
}

/** From a file whose path is relative to the scenario, or from text in the scenario itself. */
function readTemplate(
  source: Source,
  given: string | { text: string },
  path: Path,
): { text: string; template: Template } {
  if (typeof given !== "string") return { ...given, template: inlineTemplate(source, given.text, [...path, "text"]) };
  if (given.includes("\n"))
    source.fail(path, "expected the path of a template; for the text itself, write { text: ... }");
  return loadTemplate(resolve(dirname(source.name), given), (message) => source.error([{ path, message }]));
}

function inlineTemplate(source: Source, text: string, path: Path): Template {
  return compileTemplate(text, ({ line, cause }) =>
    source.error([{ path, message: text.includes("\n") ? `in line ${line} of this template: ${cause}` : cause }]),
  );
}
