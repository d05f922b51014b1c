// A scenario as YAML with one line for each node, link, step or waypoint. The library's writer breaks lines by width,
// not by meaning, and takes longer than the whole import.

const PLAIN = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.:/%> -]*$/u;
/** What some YAML reader takes for a key, a number, a date, a truth value or nothing. */
const NOT_TEXT = /: |[: ]$|^(y|n|yes|no|on|off|true|false|null|0[xob]\w+|\d[\d_:-]*\.?[\d_]*(e-?\d+)?)$/i;

function inline(value: unknown): string {
  if (typeof value === "string") return PLAIN.test(value) && !NOT_TEXT.test(value) ? value : JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (typeof value !== "object" || value === null) return String(value);
  const entries = Object.entries(value).map(([key, inner]) => `${inline(key)}: ${inline(inner)}`);
  return entries.length > 0 ? `{ ${entries.join(", ")} }` : "{}";
}

const isListOfMaps = (value: unknown): boolean =>
  Array.isArray(value) && value.some((item) => typeof item === "object" && !Array.isArray(item));

function block(key: string, value: unknown, indent: string): string {
  const head = `${indent}${inline(key)}:`;
  const isSection = indent === "" && (key === "nodes" || key === "links");
  if (Array.isArray(value) && (isSection || isListOfMaps(value)))
    return `${head}\n${value.map((item) => `${indent}  - ${inline(item)}\n`).join("")}`;
  if (
    typeof value === "object" &&
    !Array.isArray(value) &&
    (isSection || "waypoints" in value! || "interfaces" in value! || key === "interfaces") &&
    Object.keys(value!).length > 0
  )
    return `${head}\n${Object.entries(value!)
      .map(([inner, item]) => block(inner, item, `${indent}  `))
      .join("")}`;
  return `${head} ${inline(value)}\n`;
}

export function scenarioText(scenario: Record<string, unknown>, comments: string[]): string {
  const header = comments.map((line) => `# ${line.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, "")}\n`);
  return [...header, ...Object.entries(scenario).map(([key, value]) => block(key, value, ""))].join("");
}
