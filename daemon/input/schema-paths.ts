// Finds what a schema says of the value at a path.
import type * as z from "zod";

/** The keys that a map at `path` may have. */
export function keysAt(schema: z.core.$ZodType, path: Path): string[] {
  return schemasAt(schema, path).flatMap(({ _zod: { def } }) => (def.type === "object" ? Object.keys(def.shape) : []));
}

/** All that a value at `path` may meet: each alternative, and each wrapper with what it wraps. */
export function schemasAt(schema: z.core.$ZodType, path: Path): z.core.$ZodTypes[] {
  const definition = (schema as z.core.$ZodTypes)._zod.def;
  const [step, ...rest] = path;
  const within = (...inner: z.core.$ZodType[]): z.core.$ZodTypes[] => [
    ...(step === undefined ? [schema as z.core.$ZodTypes] : []),
    ...inner.flatMap((each) => schemasAt(each, path)),
  ];
  const below = (field: z.core.$ZodType | undefined): z.core.$ZodTypes[] =>
    step === undefined || !field ? within() : schemasAt(field, rest);
  switch (definition.type) {
    case "object":
      return below(Object.hasOwn(definition.shape, step ?? "") ? definition.shape[String(step)] : definition.catchall);
    case "array":
      return below(definition.element);
    case "record":
      return below(definition.valueType);
    case "union":
      return within(...definition.options);
    case "lazy":
      return within((schema as z.core.$ZodLazy)._zod.innerType);
    case "pipe":
      return within(definition.in, definition.out);
    default:
      return "innerType" in definition ? within(definition.innerType) : within();
  }
}

export type Path = readonly PropertyKey[];
