// olsrd2's own format: "[type=name]" headings, and "key value" lines. Messages quote no line, which may hold a key.
import type { Olsrd2File, Section } from "./sections.js";

export function readCompact(file: Olsrd2File, text: string): void {
  let section: Section | undefined;
  for (const [index, written] of text.split("\n").entries()) {
    const [line, content] = [index + 1, written.trim()];
    if (content === "" || content.startsWith("#")) continue;
    if (content.startsWith("[")) {
      const [, type, name = ""] = /^\[\s*(\w+)\s*(?:=([^\]]*))?\]\s*(?:#|$)/.exec(content) ?? [];
      if (type === undefined) file.fail(line, "a heading is [type] or [type=name], on a line of its own");
      section = file.open(type, name.trim(), line);
    } else {
      const [, key, value] = /^([a-z_]\w*)\s+(.*)$/is.exec(content) ?? [];
      if (key === undefined || !section) file.fail(line, "a setting is a key, a space and a value, under a heading");
      section.add(key, value!, line);
    }
  }
}
