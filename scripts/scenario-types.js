// TypeScript for a scenario's JSON Schema. The types are there to catch a wrong key. They are looser than the schema, so
// that a value from a variable, whose words and tuples TypeScript has widened, still fits: no key is required, any
// string stands for a keyword, and the maps that may stand in one place are merged into one.

const SCALARS = { string: "string", number: "number", integer: "number", boolean: "boolean", null: "null" };

const HEAD = `// Written by "npm run schema".

/** Any string, without hiding the keywords beside it from an editor. */
type Word = string & {};`;

/** Each alternative has one type. */
function alternativesOf(schema) {
  if (schema.anyOf) return schema.anyOf.flatMap(alternativesOf);
  return [schema.type].flat().map((type) => ({ ...schema, type }));
}

function keysOf(maps) {
  return [...new Set(maps.flatMap(({ properties }) => Object.keys(properties)))];
}

const under = (maps, key) => maps.flatMap(({ properties }) => properties[key] ?? []);

/** `names` has the names of types by their text. */
function mapType(maps, names, omitted = []) {
  const keys = keysOf(maps).filter((key) => !omitted.includes(key));
  const text = `{ ${keys.map((key) => `${JSON.stringify(key)}?: ${typeOf(under(maps, key), names)}`).join("; ")} }`;
  return names.get(text) ?? text;
}

/** Of a value that fits any of the schemas. */
function typeOf(schemas, names) {
  const all = schemas.flatMap(alternativesOf);
  if (all.some(({ type }) => type === undefined)) return "unknown";
  const ofType = (wanted) => all.filter(({ type }) => type === wanted);
  const keywords = ofType("string").flatMap((schema) => schema.enum ?? schema.const ?? []);
  const scalars = all.flatMap(({ type }) =>
    type === "string" && keywords.length > 0 ? "Word" : (SCALARS[type] ?? []),
  );
  const maps = ofType("object").filter(({ properties }) => properties);
  const values = ofType("object").flatMap((schema) => (schema.properties ? [] : schema.additionalProperties));
  const items = ofType("array").flatMap((schema) => schema.items ?? {});
  const types = [...keywords.map((keyword) => JSON.stringify(keyword)), ...scalars];
  if (items.length > 0) types.push(`readonly (${typeOf(items, names)})[]`);
  if (maps.length > 0) types.push(mapType(maps, names));
  if (values.length > 0) types.push(`Record<string, ${typeOf(values, names)}>`.replace(/^.*, unknown>$/, "object"));
  return [...new Set(types)].join(" | ");
}

const mapsIn = (...schemas) => schemas.flatMap(alternativesOf).filter(({ properties }) => properties);

export function scenarioTypes(schema) {
  const { steps, timeline, defaults, ...others } = schema.properties;
  const names = new Map();
  const declare = (name, maps) => {
    const text = mapType(maps, names);
    names.set(text, name);
    return `export interface ${name} ${text}`;
  };
  const stepMaps = mapsIn(steps.items);
  const timed = mapsIn(timeline.items);
  const declarations = [
    declare("BurstyLoss", mapsIn(defaults.properties.link.properties.loss)),
    declare("LinkSettings", mapsIn(defaults.properties.link)),
    declare("Expectation", mapsIn(...under(stepMaps, "expect"))),
    declare("Step", stepMaps),
    `export interface TimedStep extends Omit<Step, "wait"> ${mapType(timed, names, keysOf(stepMaps))}`,
  ];
  names.set(mapType(timed, names), "TimedStep");
  declarations.push(declare("Scenario", [{ properties: { ...others, defaults, steps, timeline } }]));
  return [HEAD, ...declarations].join("\n\n");
}
