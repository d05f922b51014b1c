// What alfred's batadv-vis prints: DOT, JSON with one record a line, or one JSON document.
import { messageOf } from "../../../daemon/input/errors.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { LIMITS } from "../../scenario/limits.js";
import { limitOccurrences } from "../reading/census.js";
import { Field, type ForeignFile } from "../reading/field.js";
import { DEAD, fail, finiteNumber, type Quality, type Survey } from "../reading/survey.js";
import { drawingsIn, labelOf } from "./dot.js";
import { Intake } from "./intake.js";

const TQ_MAX = 255;

/** An entry of the translation table, which older versions called HNA. */
const CLIENT_LABEL = /^(TT|HNA)$/i;

/** batadv-vis and the maps give 255/TQ. Maps write 0, or 255 and more, for a TQ of 0. */
export function qualityOfMetric(where: string, metric: number): Quality {
  if (metric === 0 || metric >= TQ_MAX) return DEAD;
  if (metric < 1) fail(where, `the metric ${metric} is less than 1, which 255/TQ never is`);
  return { delivery: 1 / metric };
}

/** One dump. Everything in it is named by a MAC address. */
class Vis {
  private readonly routers = new Map<string, { secondaries: Set<string>; clients: Set<string> }>();
  private readonly neighbors: { router: string; neighbor: string; forward: Quality }[] = [];

  constructor(readonly intake: Intake) {}

  interface(primary: string, address = primary): void {
    this.router(primary).secondaries.add(address.toLowerCase());
  }

  entry(where: string, router: string, other: string, label: string): void {
    if (CLIENT_LABEL.test(label)) return void this.router(router).clients.add(other.toLowerCase());
    const forward = qualityOfMetric(where, finiteNumber(where, label));
    this.neighbors.push({ router: router.toLowerCase(), neighbor: other.toLowerCase(), forward });
  }

  /** Links name interfaces, so they wait until every router's are known. */
  finish(): void {
    const owners = new Map<string, string>();
    for (const [id, { secondaries, clients }] of this.routers) {
      // The table also lists the multicast groups that the router has joined.
      const stations = [...clients].filter((mac) => !secondaries.has(mac) && !(parseInt(mac, 16) & 1));
      this.intake.node({ id, aliases: [...secondaries], clients: stations.length });
      for (const address of secondaries) owners.set(address, id);
    }
    const endOf = (address: string): { node: string } => ({ node: owners.get(address) ?? address });
    // A TQ is measured by echoes, so a link that only one end reports works both ways.
    for (const { router, neighbor, forward } of this.neighbors)
      this.intake.link({ from: endOf(router), to: endOf(neighbor), forward, backward: "mirror" });
  }

  private router(primary: string): { secondaries: Set<string>; clients: Set<string> } {
    const id = primary.toLowerCase();
    this.intake.census.identify(id);
    return entryOf(this.routers, id, () => ({ secondaries: new Set([id]), clients: new Set() }));
  }
}

function reader(fill: (file: ForeignFile, vis: Vis) => void): (files: ForeignFile[], survey: Survey) => void {
  return (files, survey) => {
    const intake = new Intake(survey);
    for (const file of intake.each(files)) {
      const vis = new Vis(intake);
      fill(file, vis);
      vis.finish();
    }
    survey.isFromMesh = true;
  };
}

export const readVisDot = reader((file, vis) => {
  limitOccurrences(file.path, file.text, /->/g, LIMITS.directions, "edges");
  // Parsing is slow, so the routers are counted first.
  for (const [, primary] of file.text.matchAll(/"cluster_([\da-f:]{17})"/gi))
    vis.intake.census.identify(primary!.toLowerCase());
  for (const { clusters, rows } of drawingsIn(file)) {
    for (const [name, members] of clusters) {
      // Any other cluster was drawn around routers by hand.
      const primary = /^cluster_([\da-f:]{17})$/i.exec(name)?.[1];
      if (primary) for (const { node } of members) vis.interface(primary, node);
    }
    for (const row of rows) vis.entry(row.where, row.from.node, row.to.node, labelOf(row));
  }
});

export const readVisDocument = reader(({ json }, vis) => {
  for (const router of json.require("vis").list()) {
    const primary = router.require("primary").id();
    vis.interface(primary);
    for (const secondary of router.get("secondary").list()) vis.interface(primary, secondary.id());
    for (const client of router.get("clients").list()) vis.entry(client.where, primary, client.id(), "TT");
    for (const link of router.get("neighbors").list())
      vis.entry(link.where, link.require("router").id(), link.require("neighbor").id(), link.require("metric").word());
  }
});

export const readVisLines = reader((file, vis) => {
  for (const record of recordsIn(file)) {
    if (record.get("primary").present) vis.interface(record.get("primary").id());
    else if (record.get("secondary").present) vis.interface(record.require("of").id(), record.get("secondary").id());
    else {
      // In spite of its name, "gateway" is a client.
      const other = record.require("neighbor", "gateway").id();
      vis.entry(record.where, record.require("router").id(), other, record.require("label").word());
    }
  }
});

/** Records do not nest, so they are found however a tool such as jq has laid them out. */
function* recordsIn({ path, text }: ForeignFile): Generator<Field> {
  let line = 1;
  for (const [token] of text.matchAll(/\{[^{}]*\}?|[}"\n]/g)) {
    if (token !== "\n") yield new Field(parseRecord(`${path}:${line}`, token), `${path}:${line}`);
    line += token.split("\n").length - 1;
  }
}

function parseRecord(where: string, token: string): unknown {
  try {
    return JSON.parse(token);
  } catch (error) {
    return fail(where, `not valid JSON: ${messageOf(error).replace(/( in JSON|, ").*/s, "")}; is the dump complete?`);
  }
}
