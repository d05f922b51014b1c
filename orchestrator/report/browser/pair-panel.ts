// The chosen pair: the oracle's verdict, and the route that each node on the way uses.
import { type Family, FAMILY_NAME, withLength } from "../../../daemon/wire/address.js";
import { tellFault } from "../../oracle/story.js";
import { button, card, Choice, counted, html, link, row, table } from "./dom.js";
import { installedAt, wayOf } from "./node-panel.js";
import type { Journey, View } from "./view.js";

export function pairPanel(view: View): HTMLElement {
  const from = new Choice("source", "From", (source) => view.select({ source }));
  const to = new Choice("target", "To", (target) => view.select({ target }));
  const family = new Choice("family", "Family", (chosen) => changeFamily(view, chosen as Family));
  const [verdict, hops] = [html("pre", { id: "verdict" }), html("div", { id: "hops", class: "scroll" })];
  view.onChange(() => {
    const { source, target } = view.selection;
    const destinations = view.familyOracle?.destinations;
    const targets = [...(destinations?.values() ?? [])].map(({ prefix, label }): [string, string] => [prefix, label]);
    if (target && !destinations?.has(target)) targets.push([target, withLength(target)]);
    from.show(
      view.observation.nodes.map(({ plan }) => [plan.name, plan.name]),
      source,
    );
    to.show(targets, target);
    family.show(
      view.oracle.families.map((one) => [one.family, FAMILY_NAME[one.family]]),
      view.family,
    );
    const journey = view.journey();
    [verdict.className, verdict.textContent] = verdictOn(view, journey);
    hops.replaceChildren(hopTable(view, journey));
  });
  const swap = button({ id: "swap", title: "The way back" }, "Swap", () => turnRound(view));
  const choices = html("div", { class: "choices" }, from.element, "to", to.element, family.element, swap);
  return card("pair", ["Path"], choices, verdict, hops);
}

function ownerOfTarget(view: View): string | undefined {
  return view.familyOracle?.destinations.get(view.selection.target)?.owners[0]?.name;
}

function changeFamily(view: View, family: Family): void {
  const oracle = view.oracle.families.find((one) => one.family === family)!;
  const destination = oracle.addressOfNode(ownerOfTarget(view) ?? "") ?? [...oracle.destinations.values()].at(-1);
  view.select(destination ? { target: destination.prefix } : {});
}

function turnRound(view: View): void {
  const [source, target] = [ownerOfTarget(view), view.familyOracle?.addressOfNode(view.selection.source)?.prefix];
  if (source && target) view.select({ source, target });
}

function verdictOn(view: View, { walk, fault, loss, unwanted }: Journey): [kind: string, text: string] {
  const { source, target } = view.selection;
  const { narrator } = view.replay;
  if (fault) return ["failed", tellFault(fault, narrator)];
  if (loss) {
    const verdictNow = view.survey
      ? "No fault: nothing requires this pair to be delivered now."
      : "The oracle is at work…";
    return ["neutral", `${tellFault(loss, narrator)}\n${verdictNow}`];
  }
  const delivery = `Delivered in ${counted(walk.length - 1, "hop")}: ${walk.join(" -> ")}`;
  if (unwanted?.kind === "dropped")
    return [
      "failed",
      `The routes lead ${walk.join(" -> ")}\nBut ${unwanted.node} dropped a real packet, which failed the run.`,
    ];
  if (unwanted) return ["failed", `${delivery}\nThis is the path that failed the run.`];
  if (walk.length > 0) return ["passed", delivery];
  if (!view.familyOracle?.graph.byName.has(source)) return ["neutral", `${source} has no ${FAMILY_NAME[view.family]}`];
  return ["neutral", `No node has ${target ? withLength(target) : "an address"} now`];
}

function hopTable(view: View, { walk, routes, fault, loss, unwanted }: Journey): HTMLElement {
  const oracle = view.familyOracle;
  const rows = [...new Set(walk)].map((node) => {
    const name = link(node, () => view.select({ node }));
    if (!loss && node === walk.at(-1)) return row([name, "arrives", ""]);
    const route = node === loss?.node ? loss.route : routes.get(node);
    const cells = [
      name,
      route ? `${withLength(route.destination)} ${wayOf(oracle!, route)}` : "no route",
      installedAt(view, route),
    ];
    return row(cells, { class: node === (fault ?? unwanted)?.node ? "at-fault" : "" });
  });
  return table(["node", "route", "since"], rows);
}
