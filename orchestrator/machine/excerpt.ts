const LINES_SHOWN = 20;
const CHARACTERS_PER_LINE = 500;

/** The end of a program's output, indented. */
export function lastLines(text: string): string {
  const lines = text.trimEnd().split("\n").slice(-LINES_SHOWN);
  return lines.map((line) => line && `  ${line.slice(0, CHARACTERS_PER_LINE)}`).join("\n");
}
