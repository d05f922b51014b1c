// One node: its kernel's table against what the topology asks of it, its links, and its log.
import { FAMILY_NAME, withLength } from "../../../daemon/wire/address.js";
import { directionKey, nameOfInterface } from "../../model/topology.js";
import type { FamilyOracle } from "../../oracle/family-oracle.js";
import type { Fault } from "../../oracle/fault.js";
import type { InstalledRoute } from "../../oracle/route-table.js";
import { formatRoute, nounOf } from "../../oracle/story.js";
import { tableOf, type TableRow } from "../replay/expected.js";
import { card, type Child, Choice, clock, counted, html, link, note, row, table } from "./dom.js";
import { describeLink } from "./link-quality.js";
import type { View } from "./view.js";

const ROWS_SHOWN = 100;

export function installedAt(view: View, route: InstalledRoute | undefined): Child {
  return route ? link(clock(route.since), () => view.goToTime(route.since)) : "";
}

/** With the names of nodes in place of their addresses. */
export function wayOf({ graph }: FamilyOracle, { type, nextHops }: InstalledRoute): string {
  const hops = nextHops.map(({ gateway, interfaceName }) =>
    gateway ? `via ${graph.byAddress.get(gateway)?.name ?? gateway}` : `on ${interfaceName}`,
  );
  return type === "unicast" ? hops.join(" or ") : type;
}

export function tablePanel(view: View): HTMLElement {
  const choice = new Choice("node", "Node", (node) => view.select({ node }));
  const filter = html("input", { id: "filter", type: "search", placeholder: "Filter", "aria-label": "Filter" });
  const [state, routes] = [html("span", { class: "hint" }), html("div", { id: "routes", class: "scroll" })];
  filter.addEventListener("input", () => view.redraw());
  view.onChange(() => {
    const { node } = view.selection;
    const { nodes } = view.observation;
    const { router } = nodes.find(({ plan }) => plan.name === node)!;
    choice.show(
      nodes.map(({ plan }) => [plan.name, plan.name]),
      node,
    );
    state.textContent = `${FAMILY_NAME[view.family]}, ${router === "none" ? "no router" : `router ${router}`}`;
    routes.replaceChildren(...routeTable(view, filter.value.trim()));
  });
  return card("table", ["Kernel table of", choice.element, state, html("span", { class: "tools" }, filter)], routes);
}

function routeTable(view: View, wanted: string): HTMLElement[] {
  const { node } = view.selection;
  const oracle = view.familyOracle;
  const vertex = oracle?.graph.byName.get(node);
  if (!oracle || !vertex) return [note(`${node} has no ${FAMILY_NAME[view.family]}.`)];
  const faults = new Map(
    view.survey?.chosen.flatMap((fault) => (fault.source === node ? [[fault.prefix, fault]] : [])),
  );
  const matching = tableOf(oracle, vertex)
    .filter(({ label, prefix }) => label.includes(wanted) || withLength(prefix).includes(wanted))
    .sort((a, b) => Number(faults.has(b.prefix)) - Number(faults.has(a.prefix)));
  const rows = matching.slice(0, ROWS_SHOWN).map((entry) => {
    const { prefix, label, route } = entry;
    const fault = faults.get(prefix);
    const actual = route ? wayOf(oracle, route) : "no route";
    const entire = html("code", {}, route ? formatRoute(route) : "");
    const destination = link(label, () => view.select({ source: node, target: prefix }));
    const verdict = !view.survey ? "…" : vertex.alive ? verdictOf(fault) : "not judged";
    return row([destination, expectationOf(entry), actual, entire, installedAt(view, route), verdict], {
      class: fault ? "at-fault" : "",
    });
  });
  const more = matching.length - rows.length;
  return [
    table(["to", "expected", "kernel", "route", "since", "verdict"], rows),
    ...(more > 0 ? [note(`${counted(more, "row")} more: use the filter. Faults come first.`)] : []),
  ];
}

function verdictOf(fault: Fault | undefined): string {
  return fault ? `${nounOf(fault.kind)} at ${fault.node}` : "ok";
}

function expectationOf(entry: TableRow): string {
  const expected = entry.expected();
  if (expected === "none") return "no route: out of reach";
  if (expected === "unknown") return "not a destination";
  if (expected === "allowed") return "optional";
  const cheapest = entry.cheapest();
  return cheapest ? `a route, best via ${[...cheapest.via].sort().join(" or ")}` : "a route";
}

export function linkPanel(view: View): HTMLElement {
  const [title, list] = [html("span"), html("div", { class: "scroll" })];
  view.onChange(() => {
    const { node } = view.selection;
    const own = view.observation.links.filter(({ from, to }) => from.node === node || to.node === node);
    const settings = new Map(own.map((one) => [directionKey(one), one.settings]));
    const outward = own.map(({ from, to }) => (from.node === node ? { from, to } : { from: to, to: from }));
    const rows = [...new Map(outward.map((one) => [directionKey(one), one])).values()].map(({ from, to }) =>
      row([
        from.name,
        link(nameOfInterface(to), () => view.select({ node: to.node })),
        describeLink(settings.get(directionKey({ from, to }))),
        describeLink(settings.get(directionKey({ from: to, to: from }))),
      ]),
    );
    const { interfaces } = view.observation.nodes.find(({ plan }) => plan.name === node)!.kernel;
    const addressed = interfaces.filter(({ name, addresses }) => name !== "lo" || addresses.length > 0);
    title.textContent = `Links of ${node}`;
    list.replaceChildren(
      table(["on", "neighbour", "out", "in"], rows),
      ...addressed.map(({ name, up, addresses }) => note(`${name} is ${up ? "up" : "down"}: ${addresses.join(", ")}`)),
    );
  });
  return card("links", [title], list);
}

/** The file holds every log in plain HTML. Only the chosen node's is shown. */
export function followLog(view: View): void {
  const logs = [...document.querySelectorAll<HTMLDetailsElement>("#logs details")];
  let shown: string | undefined;
  view.onChange(() => {
    if (shown === view.selection.node) return;
    shown = view.selection.node;
    for (const log of logs) {
      log.open = log.dataset.node === shown;
      log.hidden = !log.open;
    }
  });
}
