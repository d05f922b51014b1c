// The JSON Schema of a scenario, made from the schemas that check one. It knows shapes; only `check` knows whether
// names, units and addresses are right.
import * as z from "zod";
import { orEmpty } from "../../daemon/input/values.js";
import { PERFECT_LINK } from "../model/link-settings.js";
import { invariantSchema, scenarioSchema } from "../scenario/schema.js";
import { span, text } from "../scenario/notation.js";
import { References } from "../scenario/references.js";
import { EXPECTATIONS } from "./steps/expect.js";
import { STEP_KINDS } from "./steps/registry.js";

const KINDS = [...EXPECTATIONS, ...STEP_KINDS];

export function scenarioJsonSchema(): object {
  const nothingNamed = new References({ nodes: new Map(), links: [] }, PERFECT_LINK, new Set());
  const kinds = KINDS.map((kind) => kind.schemaOf(nothingNamed) as z.ZodObject);
  const bareWords = KINDS.filter(({ key }, index) => kinds[index]!.safeParse({ [key]: null }).success);
  const step = z.union([z.enum(bareWords.map(({ key }) => key)), ...kinds]);
  const timedStep = z.union(kinds.filter(({ shape }) => !shape.wait).map((kind) => kind.extend({ at: span })));
  const { nodes } = scenarioSchema.shape;
  const whole = scenarioSchema.extend({
    nodes: z.union([nodes, z.array(text)]).optional(),
    steps: orEmpty(z.array(step), []),
    timeline: orEmpty(z.array(timedStep), []),
    invariants: orEmpty(z.array(invariantSchema), []),
  });
  const schema = z.toJSONSchema(whole, { target: "draft-7", io: "input", unrepresentable: "any", override: adjust });
  return { title: "manetlab scenario", ...(withoutUnicodePatterns(schema) as object) };
}

/** Those that are made by `orEmpty`, which zod's conversion does not see through. */
function acceptsNothing(schema: z.core.$ZodType): boolean {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  return def.type === "pipe" && def.in._zod.def.type === "transform" && z.safeParse(schema, null).success;
}

function adjust({
  zodSchema,
  jsonSchema,
}: {
  zodSchema: z.core.$ZodTypes;
  jsonSchema: z.core.JSONSchema.BaseSchema;
}): void {
  const { def } = zodSchema._zod;
  // A default is in the lab's own units, which a file may not use.
  delete jsonSchema.default;
  if (acceptsNothing(zodSchema) && typeof jsonSchema.type === "string")
    Object.assign(jsonSchema, { type: [jsonSchema.type, "null"] });
  if (def.type === "object" && jsonSchema.required) {
    jsonSchema.required = jsonSchema.required.filter((key) => !acceptsNothing(def.shape[key]!));
    if (jsonSchema.required.length === 0) delete jsonSchema.required;
  }
}

/** Many validators cannot compile `\p{L}`, and would refuse the whole schema for it. */
function withoutUnicodePatterns(schema: object): unknown {
  const kept = (key: string, value: unknown): unknown =>
    key === "pattern" && /\\p\{/i.test(String(value)) ? undefined : value;
  return JSON.parse(JSON.stringify(schema, kept));
}
