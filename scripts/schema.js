// Writes the JSON Schema of a scenario, and the library's types, from the schemas that check one.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import { scenarioJsonSchema } from "#orchestrator/engine/json-schema.js";
import { ROOT } from "./bundle/files.js";
import { scenarioTypes } from "./scenario-types.js";

const schema = scenarioJsonSchema();
const TEXTS = {
  "docs/scenario.schema.json": JSON.stringify(schema, null, 2),
  "orchestrator/api/scenario.ts": scenarioTypes(schema),
};

for (const [name, text] of Object.entries(TEXTS)) {
  const filepath = join(ROOT, name);
  writeFileSync(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
}
