// A parsed file that can still say where each of its values stood.
import type * as z from "zod";
import { InputError } from "./errors.js";
import { resolveKeyPaths } from "./key-paths.js";
import { parseInAnyCase } from "./letter-case.js";
import { describeIssues, type Problem } from "./problems.js";
import type { Path } from "./schema-paths.js";
import { readTextFile } from "./text-file.js";
import { parseYaml } from "./yaml.js";

const MAXIMUM_PROBLEMS_SHOWN = 10;

export class Source {
  constructor(
    readonly name: string,
    readonly value: unknown,
    private readonly locate?: (problem: Problem) => { line: number; col: number },
  ) {}

  /** Checks a value that stands at `path` in this file. */
  parse<T>(schema: z.ZodType<T>, value: unknown = this.value, path: Path = []): T {
    const result = parseInAnyCase(schema, value);
    if (result.success) return result.data;
    throw this.error(describeIssues(result.error.issues, schema, path));
  }

  fail(path: Path, message: string): never {
    throw this.error([{ path, message }]);
  }

  error(problems: Problem[]): InputError {
    const lines = problems.slice(0, MAXIMUM_PROBLEMS_SHOWN).map((problem) => {
      const position = this.locate?.(problem);
      const where = position
        ? `:${position.line}:${position.col}`
        : problem.path.length
          ? ` at ${problem.path.join(".")}`
          : "";
      return `${this.name}${where}: ${problem.message}`;
    });
    if (problems.length > lines.length) lines.push(`${this.name}: and ${problems.length - lines.length} more problems`);
    return new InputError(lines.join("\n"));
  }
}

/** Reads YAML, and so JSON too. */
export function loadSource(path: string, text: string = readTextFile(path)): Source {
  const { value, locate } = parseYaml(path, text);
  resolveKeyPaths(path, value);
  return new Source(path, value, locate);
}
