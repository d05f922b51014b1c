// One node's kernel table, against what the topology asks of it.
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { FAMILY_NAME, withLength } from "../../../daemon/wire/address.js";
import { byName } from "../../model/wording.js";
import { formatRoute, nounOf } from "../../oracle/story.js";
import { tableOf, type TableRow } from "../replay/expected.js";
import { namesOf } from "../replay/names.js";
import { installedAt, wayOf } from "./routes.js";
import type { View } from "./view.js";
import { Card, Choice, Link, Listing, type Row } from "./widgets.js";

function expectationOf(entry: TableRow): string {
  const expected = entry.expected();
  if (expected === "none") return "no route: out of reach";
  if (expected === "unknown") return "not a destination";
  if (expected === "allowed") return "optional";
  const cheapest = entry.cheapest();
  return cheapest ? `a route, best via ${[...cheapest.via].sort(byName).join(" or ")}` : "a route";
}

export function TablePanel({ view }: { view: View }): VNode {
  const { node } = view.selection;
  const [filter, setFilter] = useState("");
  const names = useMemo(() => namesOf(view.replay.history).map((name) => [name, name] as const), []);
  const { familyOracle: oracle, survey } = view;
  const vertex = oracle?.graph.byName.get(node);
  const entries = useMemo(() => {
    const rows = vertex ? tableOf(oracle!, vertex).sort((a, b) => byName(a.label, b.label)) : [];
    return rows.map((entry): TableRow & { expectation?: string } => entry);
  }, [vertex]);
  const faults = new Map(survey?.chosen.flatMap((fault) => (fault.source === node ? [[fault.prefix, fault]] : [])));
  const pairs = view.judgedPairs();
  const wanted = filter.trim().toLowerCase();
  const matching = entries
    .filter(({ label, prefix }) => label.toLowerCase().includes(wanted) || withLength(prefix).includes(wanted))
    .sort((a, b) => Number(faults.has(b.prefix)) - Number(faults.has(a.prefix)));
  const row = (entry: (typeof entries)[number]): Row => {
    const { prefix, label, route } = entry;
    const fault = faults.get(prefix);
    const hasTraffic = pairs?.some(({ source, target }) => source === node && target === prefix) ?? true;
    const verdict = fault
      ? `${nounOf(fault.kind)} at ${fault.node}`
      : vertex!.alive && hasTraffic
        ? "ok"
        : "not judged";
    const cells = [
      <Link to={() => view.select({ source: node, target: prefix })}>{label}</Link>,
      hasTraffic || view.data.overview.routesAll ? (entry.expectation ??= expectationOf(entry)) : "only with traffic",
      route ? wayOf(oracle!, route) : "no route",
      <code>{route ? formatRoute(route) : ""}</code>,
      installedAt(view, route),
      survey ? verdict : "…",
    ];
    return { key: prefix, cells, class: fault && "at-fault" };
  };
  const { router } = view.oracle.observation.nodes.find(({ plan }) => plan.name === node)!;
  const heading = [
    "Kernel table of",
    <Choice id="node" label="Node" options={names} value={node} onChoice={(name) => view.select({ node: name })} />,
    <span class="hint">{`${FAMILY_NAME[view.family]}, ${router === "none" ? "no router" : `router ${router}`}`}</span>,
    <span class="tools">
      <input
        id="filter"
        type="search"
        placeholder="Filter"
        aria-label="Filter"
        onInput={({ currentTarget }) => setFilter(currentTarget.value)}
      />
    </span>,
  ];
  const empty = vertex ? "No destination matches." : `${node} has no ${FAMILY_NAME[view.family]}.`;
  return (
    <Card id="table" heading={heading}>
      <Listing
        id="routes"
        headings={["to", "expected", "kernel", "route", "since", "verdict"]}
        {...{ items: matching, row, empty }}
      />
    </Card>
  );
}
