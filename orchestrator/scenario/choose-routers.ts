// Which daemon each node runs: what the scenario says, unless a mix or the command line says otherwise.
import type { Source } from "../../daemon/input/source.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { randomStream } from "../model/random.js";
import type { Topology } from "../model/topology.js";
import type { Mix, RouterOptions } from "../routers/driver.js";
import type { RouterChoice } from "../routers/registry.js";
import { writtenNode } from "./resolve-nodes.js";
import type { WrittenScenario } from "./schema.js";

export function chooseRouters(
  source: Source,
  scenario: WrittenScenario,
  topology: Topology,
  options: RouterOptions,
): Map<string, RouterChoice> {
  const choices = new Map<string, RouterChoice>();
  for (const name of topology.nodes.keys()) {
    const { router, gateway } = writtenNode(scenario, name);
    if (gateway && (router ?? "none") !== "none")
      source.fail(["nodes", name, "router"], 'a node with a "gateway" is a plain host, and runs no router');
    choices.set(name, router ?? (gateway ? "none" : scenario.defaults.router));
  }
  const given = options.router !== undefined || options.mix !== undefined;
  const mix = given ? { router: options.router ?? "olsrd2", share: options.mix ?? 1 } : scenario.mix;
  if (!mix) return choices;
  const daemons = [...choices].flatMap(([name, choice]) => (choice === "none" ? [] : [name]));
  // The scenario's own mix is a default, which a node may override.
  const open = given ? daemons : daemons.filter((name) => writtenNode(scenario, name).router === undefined);
  for (const name of shareOf(open, mix.share, topology, scenario.seed)) choices.set(name, mix.router);
  return choices;
}

function shareOf(names: string[], share: Mix, { links }: Topology, seed: number): string[] {
  if (share !== "alternate") {
    const drawn = names
      .map((name) => ({ name, lot: randomStream(seed, `mix ${name}`)() }))
      .sort((a, b) => a.lot - b.lot);
    return drawn.slice(0, Math.round(share * names.length)).map(({ name }) => name);
  }
  // By hops from a first node, so that a grid of any width is a checkerboard.
  const neighbors = new Map<string, string[]>();
  for (const { from, to } of links) entryOf(neighbors, from.node, () => []).push(to.node);
  const odd = new Map<string, boolean>();
  let islands = 0;
  for (const first of names) {
    if (odd.has(first)) continue;
    odd.set(first, islands++ % 2 === 1);
    const queue = [first];
    for (const name of queue) {
      for (const next of neighbors.get(name) ?? []) {
        if (odd.has(next)) continue;
        odd.set(next, !odd.get(name));
        queue.push(next);
      }
    }
  }
  return names.filter((name) => odd.get(name));
}
