// The lists beside the map: what the lab did, what changed at the chosen moment, and the faults then.
import { describeTarget } from "../../../daemon/protocols/host/route-key.js";
import { FAMILY_NAME } from "../../../daemon/wire/address.js";
import type { NodeState, Way } from "../../engine/history/format.js";
import type { LinkSettings } from "../../model/link-settings.js";
import { interfacesOf, nameOfInterface } from "../../model/topology.js";
import { formatRoute, nounOf } from "../../oracle/story.js";
import type { Change } from "../replay/replay.js";
import { card, clock, counted, html, link, note, row, table } from "./dom.js";
import { describeLink } from "./link-quality.js";
import type { View } from "./view.js";

const ROWS_SHOWN = 40;

export function eventPanel(view: View): HTMLElement {
  const { actions, times, nodes } = view.replay.history;
  const interfaces = interfacesOf({ nodes: new Map(nodes.map((node) => [node.name, node])) });
  const ports = new Map(interfaces.map((own) => [own.port, nameOfInterface(own)]));
  const [changed, acted] = [html("div", { id: "changes" }), html("div", { id: "actions" })];
  view.onChange(() => {
    const { moment } = view.selection;
    const changes = view.replay.changesAt(moment);
    const rows = changes
      .slice(0, ROWS_SHOWN)
      .map(({ node, ...change }) => row([link(node, () => view.select({ node })), describe(change, ports)]));
    changed.replaceChildren(
      table(["node", `last change, at ${clock(times[moment]!)}`], rows),
      ...(changes.length > rows.length ? [note(`${counted(changes.length - rows.length, "change")} more.`)] : []),
    );
    const first = Math.max(0, actions.findLastIndex((action) => action.moment <= moment) - ROWS_SHOWN / 2);
    const nearby = actions.slice(first, first + ROWS_SHOWN).map((action) => {
      const when = link(clock(times[action.moment]!), () => view.goToMoment(action.moment));
      return row([when, action.title], { class: action.moment > moment ? "skipped" : "" });
    });
    const heading = nearby.length < actions.length ? `the nearest of ${actions.length} actions` : "action";
    acted.replaceChildren(...(nearby.length > 0 ? [table(["time", heading], nearby)] : []));
  });
  return card("events", ["Events"], html("div", { class: "scroll" }, changed, acted));
}

function describe({ topic, value }: Omit<Change, "node">, ports: Map<number, string>): string {
  if (topic.kind === "link")
    return `link to ${ports.get(topic.to)}: ${describeLink((value as LinkSettings | null) ?? undefined)}`;
  if (topic.kind === "route")
    return value
      ? formatRoute({ ...(value as Way), ...topic, destination: topic.prefix })
      : `${describeTarget({ ...topic, destination: topic.prefix })} removed`;
  const { router, interfaces } = value as NodeState;
  return [`router ${router}`, ...interfaces.map(({ name, up }) => `${name} ${up ? "up" : "down"}`)].join(", ");
}

/** All that the oracle finds wrong at this moment. */
export function faultPanel(view: View): HTMLElement {
  const [tally, list] = [html("span", { id: "tally" }), html("div", { class: "scroll" })];
  view.onChange(() => {
    const kinds = [...(view.survey?.kinds ?? [])];
    const total = kinds.reduce((sum, [, { count }]) => sum + count, 0);
    const examples = kinds.flatMap(([, kind]) => kind.examples);
    const counts = kinds.map(([kind, { count }]) => `${count.toLocaleString("en")} ${nounOf(kind)}`);
    tally.textContent = !view.survey ? "the oracle is at work…" : counts.join(", ") || "none: converged";
    tally.className = !view.survey ? "hint" : total > 0 ? "failed" : "passed";
    const rows = examples.map((fault) => {
      const pair = `${fault.source} -> ${fault.destination} (${FAMILY_NAME[fault.family]})`;
      return row([link(pair, () => view.showFault(fault)), nounOf(fault.kind), fault.node]);
    });
    list.replaceChildren(
      ...(total > 0 ? [table(["pair", "fault", "at"], rows)] : []),
      ...(total > rows.length
        ? [note(`${counted(total - rows.length, "fault")} more. A node's table has all of its own.`)]
        : []),
    );
  });
  return card("faults", ["Faults now", tally], list);
}
