// Commands on nodes name the user's directories, scripts and programs. A pod is given those at the same paths.
import { existsSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { isRecord } from "../../../daemon/input/records.js";
import { type FileCopies, readBounded } from "../../../daemon/input/text-file.js";
import { findProgram, OWN_PROGRAMS } from "../../machine/programs.js";
import { everyRouter, type Plan } from "../../scenario/plan.js";

export interface Surroundings {
  /** Where the command was given. */
  cwd: string;
  directories: string[];
  files: FileCopies;
  /** These must come from the image, since they may need its libraries. */
  programs: string[];
}

const OF_THE_KERNEL = /^\/(proc|sys|dev)\//;

const COMPILED = "\x7fELF";

/** As in "#!/bin/sh" and "#!/usr/bin/env python3". */
const INTERPRETER = /^#!\s*(?:\S*\/env\s+(?:-\S+\s+)*)?(\S+)/;

/** `programs` are those that its nodes run. */
export function surroundingsOf(plan: Plan, programs: readonly string[]): Surroundings {
  const launches = everyRouter(plan).flatMap((router) =>
    router.userDefined && !router.image ? router.launch("/") : [],
  );
  const named = launches.flatMap(({ command, workingDirectory = "", placedFiles = {} }) =>
    command.map((word) => resolve(workingDirectory, word)).filter((path) => !Object.hasOwn(placedFiles, path)),
  );
  const { steps, timeline } = plan.recipe.scenario;
  const files: FileCopies = new Map();
  const afterFailure = [plan, ...everyRouter(plan)].flatMap(({ onFailure = [] }) => onFailure.flat());
  const words = [...commandWordsIn([steps, timeline]), ...afterFailure];
  for (const path of new Set([...named, ...words.map((word) => resolve(word))])) {
    const bytes = contentOf(path);
    if (bytes) files.set(path, bytes);
  }
  const needed = programs.flatMap((program) => {
    if (!program.includes("/")) return program;
    const opening = files.get(resolve(program))?.toString("utf8", 0, 256) ?? "";
    return [resolve(program), ...(INTERPRETER.exec(opening)?.slice(1) ?? [])];
  });
  const directories = [...new Set(launches.flatMap(({ workingDirectory }) => workingDirectory ?? []))];
  return { cwd: process.cwd(), directories, files, programs: needed.filter((name) => !OWN_PROGRAMS.includes(name)) };
}

function commandWordsIn(value: unknown): string[] {
  if (!isRecord(value) && !Array.isArray(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) =>
    key.toLowerCase() === "command" && Array.isArray(inner) ? inner.map(String) : commandWordsIn(inner),
  );
}

/** Nothing, for a compiled program, or a word that names no file which can be read. */
function contentOf(path: string): Buffer | undefined {
  try {
    const bytes = !OF_THE_KERNEL.test(path) && statSync(path).isFile() ? readBounded(path) : undefined;
    return bytes?.toString("latin1", 0, COMPILED.length) === COMPILED ? undefined : bytes;
  } catch {
    return undefined;
  }
}

/** In the pod. Whatever the image has at a path stays. */
export function recreate({ cwd, directories, files, programs }: Surroundings): void {
  const place = (path: string, make: () => void): void => {
    try {
      mkdirSync(dirname(path), { recursive: true });
      if (!existsSync(path)) make();
    } catch (error) {
      throw new MachineError(`a pod cannot be given ${path}: ${messageOf(error)}; move it, or run from elsewhere`);
    }
  };
  for (const path of [cwd, ...directories]) place(path, () => mkdirSync(path));
  for (const [path, bytes] of files) place(path, () => writeFileSync(path, bytes, { mode: 0o755 }));
  const lacking = programs.find((name) => findProgram(name) === undefined);
  if (lacking !== undefined)
    throw new MachineError(`the agent's image lacks "${lacking}"; add it with "manetlab image --with ${lacking}"`);
}
