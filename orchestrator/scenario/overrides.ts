// What is laid over a scenario before it is read: one of its `variants`, and the settings of `--set`.
import { InputError, messageOf } from "../../daemon/input/errors.js";
import { resolveKeyPaths } from "../../daemon/input/key-paths.js";
import { inProperCase, normalizeKeys } from "../../daemon/input/letter-case.js";
import type { Problem } from "../../daemon/input/problems.js";
import { isRecord, valueAt } from "../../daemon/input/records.js";
import type { Path } from "../../daemon/input/schema-paths.js";
import { Source } from "../../daemon/input/source.js";
import { suggestion } from "../../daemon/input/suggest.js";
import { parseYaml } from "../../daemon/input/yaml.js";
import type { Settings } from "../routers/driver.js";
import { mergeSettings } from "../routers/settings.js";
import { changedAt, parsePath, WILDCARD } from "./paths.js";
import { describedNodes } from "./plan.js";
import { generatedName, resolveLinks } from "./resolve-links.js";
import { readScenario, variantsSchema } from "./schema.js";

export interface Overrides {
  variant?: string;
  /** Each is PATH=VALUE, with the value in YAML. */
  set?: readonly string[];
}

interface Override {
  path: string[];
  /** Null removes what is there. */
  value: unknown;
  /** A map is merged into the one that is there. */
  merges: boolean;
  /** Of a problem at a path within the value. */
  error(problem: Problem): InputError;
}

const LONGEST_QUOTED = 80;

/** Gives the path's text and what follows the first "=" that is not within quotes. */
export function splitAssignment(text: string): [path: string, value: string] | undefined {
  const [, path, value] = /^((?:"[^"]*"|[^="])+)=(.*)$/s.exec(text) ?? [];
  return path !== undefined && parsePath(path.trim()) && value!.trim() ? [path.trim(), value!.trim()] : undefined;
}

export function variantsOf(source: Source): Record<string, Settings> {
  if (!isRecord(source.value)) return {};
  normalizeKeys(source.value, ["variants"]);
  return source.parse(variantsSchema, source.value.variants ?? null, ["variants"]);
}

export function variantNamed(source: Source, name: string): string {
  const known = Object.keys(variantsOf(source));
  const proper = inProperCase(name, known) ?? name;
  if (known.includes(proper)) return proper;
  const hint =
    known.length > 0 ? `${suggestion(name, known)}; there are ${known.join(", ")}` : '; it has no "variants"';
  throw new InputError(`${source.name}: no variant ${JSON.stringify(name)}${hint}`);
}

function fromVariant(source: Source, given: string): Override[] {
  const name = variantNamed(source, given);
  return Object.entries(variantsOf(source)[name]!).map(([key, value]) => {
    const at = ["variants", name, key];
    const path = parsePath(key) ?? source.fail(at, `"${key}" is neither a key of a scenario nor a dotted path`);
    const error = (problem: Problem): InputError => source.error([{ ...problem, path: [...at, ...problem.path] }]);
    return { path, value, merges: path.length === 1, error };
  });
}

function fromAssignment({ name }: Source, text: string): Override {
  const shown = text.length > LONGEST_QUOTED ? `${text.slice(0, LONGEST_QUOTED)}…` : text;
  const error = ({ message }: Pick<Problem, "message">): InputError =>
    new InputError(`${name}: with ${shown}: ${message}`);
  const [path, written] = splitAssignment(text) ?? [];
  if (written === undefined) throw error({ message: "write PATH=VALUE, as in defaults.link.loss=10%" });
  let value: unknown;
  try {
    ({ value } = parseYaml("the value", written));
  } catch (failure) {
    throw error({ message: messageOf(failure) });
  }
  if (value === null && !/^(null|~)$/i.test(written)) throw error({ message: 'put a value that has "#" in quotes' });
  return { path: parsePath(path!)!, value, merges: false, error };
}

/** A misspelt name would otherwise add a node that has no links. */
function checkNode(source: Source, [section, name, key]: string[], fail: (message: string) => never): void {
  if (section!.toLowerCase() !== "nodes" || key === undefined || name === WILDCARD) return;
  const known = new Set(describedNodes(source.value as Settings).map(([node]) => node));
  if (known.has(name!)) return;
  const scenario = readScenario(source);
  for (const { from, to } of resolveLinks(source, scenario)) known.add(from.node).add(to.node);
  for (let number = 1; number <= (scenario.generate?.nodes ?? 0); number++) known.add(generatedName(number));
  if (!known.has(name!)) fail(`no node "${name}"${suggestion(name!, known)}`);
}

/** Puts a problem down to the override that brought its value, and any other to the file. */
class OverriddenSource extends Source {
  constructor(
    private readonly under: Source,
    private readonly override: Override,
  ) {
    const { path, value, merges } = override;
    const fail = (message: string): never => {
      throw override.error({ path: [], message });
    };
    checkNode(under, path, fail);
    if (path[0]!.toLowerCase() === "variants") fail('"variants" cannot be overridden');
    const change = (present: unknown): unknown =>
      merges && isRecord(present) && isRecord(value) ? mergeSettings(present, value) : (value ?? undefined);
    super(under.name, changedAt(under.value, path, change, fail));
  }

  override error(problems: Problem[]): InputError {
    const { under, override } = this;
    const problem = problems.find(({ path }) => this.brought(path));
    if (!problem) return under.error(problems);
    return override.error({ ...problem, path: problem.path.slice(override.path.length) });
  }

  private brought(at: Path): boolean {
    const { path, value, merges } = this.override;
    const agrees = (key: string, index: number): boolean =>
      key === WILDCARD || key.toLowerCase() === String(at[index]).toLowerCase();
    if (!path.slice(0, at.length).every(agrees)) return false;
    if (at.length < path.length) return at.length === path.length - 1 || valueAt(this.under.value, at) === undefined;
    return !merges || valueAt(value, at.slice(path.length)) !== undefined;
  }
}

export function overridden(source: Source, { variant, set = [] }: Overrides): Source {
  if (!isRecord(source.value)) return source;
  const overrides = [
    ...(variant === undefined ? [] : fromVariant(source, variant)),
    ...set.map((text) => fromAssignment(source, text)),
  ];
  const whole = overrides.reduce((under, override) => new OverriddenSource(under, override), source);
  if (whole !== source) resolveKeyPaths(whole.name, whole.value);
  return whole;
}
