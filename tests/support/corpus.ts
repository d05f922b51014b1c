// Other projects' data, which is not kept in this repository. MANETLAB_CORPUS names its directory.
import { join } from "node:path";

const root = process.env.MANETLAB_CORPUS;

/** tap options for a test that needs the corpus. A directory that is named but absent fails the test instead. */
export const needsCorpus = root ? {} : { skip: "MANETLAB_CORPUS is not set" };

export function corpusPath(...parts) {
  return join(root, ...parts);
}

export const berlinPath = () => corpusPath("topologies", "meshnet-lab", "freifunk-berlin.json");
