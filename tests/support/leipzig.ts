import { importFiles } from "#orchestrator/import/import.js";
import { corpusPath } from "./corpus.js";

/** Freifunk Leipzig as a scenario. One family halves the work, and the routers treat both alike. */
export async function leipzig(options = {}) {
  const path = corpusPath("topologies", "meshnet-lab", "freifunk-leipzig.json");
  return { ...(await importFiles([path], options)).scenario, families: ["ipv4"] };
}
