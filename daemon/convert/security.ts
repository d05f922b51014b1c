// Signatures. The result names key files and holds no key, so manetd does not start, unprotected, before they exist.
import type { Olsrd2File } from "./sections.js";
import { boolean, text } from "./values.js";

export function convertSecurity(file: Olsrd2File): object | undefined {
  const simple = file.unnamed("simple_security");
  const sections = [...file.named("sharedkey_sig"), ...(simple.own.has("key") ? [simple] : [])];
  if (sections.length === 0) return undefined;
  const protect = new Set<string>();
  const keys = sections.map((section, index) => {
    const name = `olsrd2-${index + 1}.key`;
    section.list("key");
    file.note(
      section.placeOf("key"),
      `not copied: manetd --check fails, and manetd does not start, until you put it in ${name} beside the config`,
    );
    file.note(section, "manetd refuses olsrd2's signatures, which have no timestamp, so change all routers together");
    if (section === simple || section.get("packet", boolean)) protect.add("packets");
    if (section.list("msgtype").some(({ value }) => value.toLowerCase() !== "none")) protect.add("messages");
    // Several keys each need an id.
    const id = section.get("id", text) ?? (sections.length > 1 ? section.name || section.type : undefined);
    return { id, file: name, hash: section.get("hash", text)?.toLowerCase() };
  });
  const enforces = sections.map((section) => section.get("drop_if_invalid", boolean) ?? true).includes(true);
  return { keys, protect: [...protect], enforce: enforces ? undefined : false };
}
