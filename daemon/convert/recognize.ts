// Every start of manetd with a file runs this, so it imports nothing of the converter.

export type Olsrd2Format = "compact" | "uci";

/** A YAML list of one word looks like a heading, so one without a name must be a section that olsrd2 has. */
const HEADING =
  /^\[\s*(?:\w+\s*=[^\]]*|global|log|interface|domain|mesh|nhdp|olsrv2\w*|telnet|http|lan_import)\s*\]|^\[\w+\]\n./i;
const UCI_STATEMENT = /^(?:config|package)[ \t]+['"]?\w/;

/** Goes by how the file begins, which no config of manetd's can share. */
export function olsrd2FormatOf(text: string): Olsrd2Format | undefined {
  const [first, second] = text.matchAll(/^[^\S\n]*([^\s#].*)/gm);
  const start = `${first?.[1]?.trimEnd()}\n${second?.[1] ?? ""}`;
  return HEADING.test(start) ? "compact" : UCI_STATEMENT.test(start) ? "uci" : undefined;
}
