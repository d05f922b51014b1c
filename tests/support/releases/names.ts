// Every name on which a user's program or file may depend, one a line.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import * as z from "zod";
import { COMMANDS, TABLES } from "#daemon/cli/manetctl-topics.js";
import { configSchema } from "#daemon/router/config-schema.js";
import { createProgram } from "#orchestrator/cli/program.js";
import { scenarioJsonSchema } from "#orchestrator/engine/json-schema.js";
import { commandsUnder } from "../command-lines.js";
import { ROOT } from "../labs.js";
import { shippedScenarios } from "../shipped.js";

const declarations = (path) => readFileSync(join(ROOT, "dist/orchestrator", `${path}.d.ts`), "utf8");

function libraryNames() {
  const index = declarations("api/index");
  const listed = [...index.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, names]) => names.match(/\w+/g));
  const members = ["api/lab", "api/options", "model/result", "tools/shrink/shrunk"]
    .flatMap((path) => [...declarations(path).matchAll(/^export interface (Lab|\w+Options) [^]*?^\}/gm)])
    .flatMap(([text, name]) =>
      (text.match(/(?<=^ {4}(?:readonly )?)\w+(?=[?:(])/gm) ?? []).map((key) => `${name}.${key}`),
    );
  return [...index.match(/(?<=^export declare function )\w+/gm), ...listed, ...members];
}

const labFlags = () =>
  commandsUnder(createProgram()).flatMap((command) => [
    command.name(),
    ...command.options.flatMap(({ short, long }) =>
      [short ?? [], long].flat().map((flag) => `${command.name()} ${flag}`),
    ),
  ]);

async function flagsOf(program) {
  const { stdout } = await execa(process.execPath, [join(ROOT, `dist/bin/${program}.cjs`), "--help"]);
  return stdout.match(/(?<=^ {2}(?:-\w, )?)--?[\w-]+/gm);
}

/** The keys of a JSON Schema as paths, with the words that each takes. */
function pathsIn(schema, path = "") {
  if (typeof schema !== "object") return [];
  const under = (key) => (path ? `${path}.${key}` : key);
  return [
    ...[schema.enum ?? [], schema.const ?? []].flat().map((word) => `${path}=${word}`),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => [under(key), ...pathsIn(inner, under(key))]),
    ...pathsIn(schema.additionalProperties, under("*")),
    ...[schema.items ?? [], schema.anyOf ?? [], schema.oneOf ?? []].flat().flatMap((inner) => pathsIn(inner, path)),
  ];
}

/** The keys of a JSON value as paths. Those of an array's items are the array's. */
export function keysIn(value, path = "") {
  if (Array.isArray(value)) return value.flatMap((item) => keysIn(item, path));
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => [`${path}${key}`, ...keysIn(inner, `${path}${key}.`)]);
}

export async function publicNames() {
  const groups = {
    library: libraryNames(),
    manetlab: labFlags(),
    manetd: await flagsOf("manetd"),
    manetctl: [...(await flagsOf("manetctl")), ...[COMMANDS, ...Object.values(TABLES)].flatMap(Object.keys)],
    shipped: (await shippedScenarios()).map(({ name }) => name),
    scenario: pathsIn(scenarioJsonSchema()),
    config: pathsIn(z.toJSONSchema(configSchema, { io: "input", unrepresentable: "any" })),
  };
  return [
    ...new Set(Object.entries(groups).flatMap(([group, names]) => names.map((name) => `${group} ${name}`))),
  ].sort();
}
