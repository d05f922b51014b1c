import * as z from "zod";
import { normalizeKeys } from "../../../daemon/input/letter-case.js";
import type { Path } from "../../../daemon/input/schema-paths.js";
import { isRecord } from "../../../daemon/input/records.js";
import type { Source } from "../../../daemon/input/source.js";
import { suggestion } from "../../../daemon/input/suggest.js";
import { span } from "../../scenario/notation.js";
import { churnStep, SCRIPTED_STEPS } from "./scripted-steps.js";
import { expectStep } from "./expect.js";
import { flowStep } from "./flow-step.js";
import { INTERFACE_STEPS } from "./interface-steps.js";
import { LINK_STEPS } from "./link-steps.js";
import { manetctlStep } from "./management-steps.js";
import { NODE_STEPS, runStep } from "./node-steps.js";
import type { Step, StepKind, StepScope, TimedStep } from "./step.js";

/** All but the expectations. */
export const STEP_KINDS: StepKind[] = [
  ...LINK_STEPS,
  ...NODE_STEPS,
  ...INTERFACE_STEPS,
  ...SCRIPTED_STEPS,
  churnStep,
  runStep,
  manetctlStep,
  flowStep,
];

const READERS = [expectStep, ...STEP_KINDS];
const NAMES = READERS.map(({ key }) => key);

/** A step that needs nothing more, such as `heal`, may be written as a bare word. */
export function parseStep(scope: StepScope, source: Source, entry: unknown, path: Path): Step {
  const written = typeof entry === "string" ? { [entry]: null } : entry;
  normalizeKeys(written, NAMES);
  const keys = isRecord(written) ? Object.keys(written) : [];
  const [kind, another] = READERS.filter(({ key }) => keys.includes(key));
  if (!kind) {
    const close = keys.find((key) => suggestion(key, NAMES));
    const message = close
      ? `no step "${close}"${suggestion(close, NAMES)}`
      : `a step is one of ${NAMES.join(", ")}, as in "cut: a -- b"`;
    throw source.error([{ path: close ? [...path, close] : path, atKey: true, message }]);
  }
  if (another) source.fail(path, `"${kind.key}" and "${another.key}" are two steps; give each an entry of its own`);
  const fail = (message: string, ...inner: PropertyKey[]): never => source.fail([...path, ...inner], message);
  return kind.read(written, { ...scope, source, path, written: written as Record<string, unknown>, fail });
}

export function parseTimedStep(scope: StepScope, source: Source, entry: unknown, path: Path): TimedStep {
  normalizeKeys(entry, ["at", ...NAMES]);
  const { at, ...written } = source.parse(z.looseObject({ at: span }), entry, path);
  if (written.wait !== undefined)
    source.fail([...path, "wait"], 'a timeline does not wait; give the next entry a later "at"');
  return { at, step: parseStep(scope, source, written, path) };
}
