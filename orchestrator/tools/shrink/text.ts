import { Document, isCollection, isMap, isSeq, visit } from "yaml";
import { runCommand } from "../../engine/verdict.js";
import type { Shrunk } from "./shrunk.js";

/** Opens the description of every scenario that is cut down. */
export const SHRUNK_BY = "Cut down by manetlab shrink.";

/** The seed and the back end are in the file. */
export function commandFor(file: string, { result }: Shrunk): string {
  return runCommand(file, { ...result.options, backend: undefined });
}

/** A line for each node, link and step, under a description of how the scenario fails. */
export function formatShrunk(shrunk: Shrunk): string {
  const { version, name, description: _, ...rest } = shrunk.scenario;
  const description = `${SHRUNK_BY} "${commandFor("FILE", shrunk)}" failed with:\n${shrunk.result.failure}\n`;
  const document = new Document({ version, name, description, ...rest }, { aliasDuplicateObjects: false });
  visit(document, (_key, node, ancestors) => {
    if (!isCollection(node)) return;
    const depth = ancestors.filter(isCollection).length;
    const isPlainStep = depth === 2 && isSeq(ancestors.at(-1)) && isMap(node) && node.items.length === 1;
    node.flow = (depth > 1 && !isPlainStep) || node === document.get("families");
  });
  return document.toString({ lineWidth: 120 });
}
