// Every start of manetd with a file runs this, so it imports nothing of the converter.

export type Olsrd2Format = "compact" | "uci";

/** A YAML list of one word looks like a heading, so one without a name must be a section that olsrd2 has. */
const HEADING =
  /^\[\s*(?:\w+\s*=[^\]]*|global|log|interface|domain|mesh|nhdp|olsrv2\w*|telnet|http|lan_import)\s*\]|^\[\w+\]\n./i;
const UCI_STATEMENT = /^(?:config|package)[ \t]+['"]?\w/;

/** The first `count` lines that are neither blank nor comments. */
export function firstLines(text: string, count: number): string[] {
  const lines: string[] = [];
  for (const [, line] of text.matchAll(/^[\t\p{Zs}]*([^\s#].*)/gmu)) if (lines.push(line!.trimEnd()) === count) break;
  return lines;
}

/** Goes by how the file begins, which no config of manetd's can share. */
export function olsrd2FormatOf(text: string): Olsrd2Format | undefined {
  const start = firstLines(text, 2).join("\n");
  return HEADING.test(start) ? "compact" : UCI_STATEMENT.test(start) ? "uci" : undefined;
}
