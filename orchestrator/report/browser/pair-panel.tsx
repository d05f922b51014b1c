// The chosen pair: the oracle's verdict, and the route that each node on the way uses. Or a multicast's receivers.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { type Family, FAMILY_NAME, familyOf, withLength } from "../../../daemon/wire/address.js";
import type { Subject } from "../../engine/history/format.js";
import { byName } from "../../model/wording.js";
import { formatSeconds, tellFault } from "../../oracle/story.js";
import { namesOf } from "../replay/names.js";
import { counted, percent } from "./format.js";
import type { Journey } from "./journey.js";
import { wayBack } from "./opening.js";
import { installedAt, nameOfTarget, wayOf } from "./routes.js";
import type { View } from "./view.js";
import { Card, Choice, Link, Listing, type Row } from "./widgets.js";

type Verdict = [kind: string, text: string];

/** Traffic can fail a run over sound routes, as by loss, a queue or a filter. */
function failedHere({ data, selection, opening }: View): Subject | undefined {
  const isHere = (["source", "target", "moment"] as const).every((key) => selection[key] === opening[key]);
  return isHere ? data.failure?.subject : undefined;
}

function verdictOn(view: View, { walk, fault, loss, unwanted }: Journey): Verdict {
  const { source, target } = view.selection;
  const { narrator } = view.replay;
  const failed = failedHere(view);
  if (fault) return ["failed", tellFault(fault, narrator)];
  if (loss && failed) return ["failed", `${tellFault(loss, narrator)}\nThe traffic that failed the run was lost here.`];
  if (loss) {
    const now = view.survey ? "No fault: nothing requires this pair to be delivered now." : "The oracle is at work…";
    return ["neutral", `${tellFault(loss, narrator)}\n${now}`];
  }
  const way = walk.join(" -> ");
  const delivery = `Delivered in ${counted(walk.length - 1, "hop")}: ${way}`;
  if (unwanted?.kind === "dropped")
    return ["failed", `The routes lead ${way}\nBut ${unwanted.node} dropped a real packet, which failed the run.`];
  if (unwanted) return ["failed", `${delivery}\nThis is the path that failed the run.`];
  if (failed)
    return ["failed", `The routes lead ${way}\nBut the traffic on them failed the run, so look at the links.`];
  if (walk.length > 0) return ["passed", delivery];
  if (!view.familyOracle?.graph.byName.has(source)) return ["neutral", `${source} has no ${FAMILY_NAME[view.family]}`];
  return ["neutral", `No node has ${target ? withLength(target) : "an address"} now`];
}

function verdictOnGroup(view: View, { source, target, figures, receivers }: Subject): Verdict {
  const headline = `${source} sends to ${target}, for ${counted(receivers!.length, "receiver")}`;
  if (!figures?.group) return ["neutral", `${headline}\nIts figures are known once it has ended.`];
  const relays = Object.keys(figures.group.transmitters).filter((node) => node !== source);
  const story = [
    `${headline}: ${figures.delivered} of ${figures.sent} packets reached all`,
    relays.length > 0 ? `Relayed by ${relays.sort(byName).join(", ")}` : "No node relayed it",
  ];
  const failed = view.data.failure?.subject;
  const hasFailed = failed?.from === view.group!.from && failed.source === source && failed.target === target;
  return [hasFailed ? "failed" : figures.delivered === figures.sent ? "passed" : "neutral", story.join("\n")];
}

function Hops({ view, journey }: { view: View; journey: Journey }): VNode {
  const { walk, routes, fault, loss, unwanted } = journey;
  const row = (node: string): Row => {
    const name = <Link to={() => view.select({ node })}>{node}</Link>;
    if (!loss && node === walk.at(-1)) return { key: node, cells: [name, "arrives", ""] };
    const route = node === loss?.node ? loss.route : routes.get(node);
    const way = route ? `${withLength(route.destination)} ${wayOf(view.familyOracle!, route)}` : "no route";
    const kind = node === (fault ?? unwanted)?.node ? "at-fault" : undefined;
    return { key: node, cells: [name, way, installedAt(view, route)], class: kind };
  };
  return <Listing id="hops" headings={["node", "route", "since"]} items={[...new Set(walk)]} row={row} />;
}

function Receivers({ view, group }: { view: View; group: Subject }): VNode {
  const receivers = Object.entries(group.figures?.group?.receivers ?? {}).sort(
    ([a, x], [b, y]) => x.deliveryRatio! - y.deliveryRatio! || byName(a, b),
  );
  return (
    <Listing
      id="receivers"
      headings={["receiver", "delivered", "duplicates", "longest outage"]}
      items={receivers}
      row={([node, { deliveryRatio = 0, duplicates, longestOutageSeconds }]) => {
        const name = <Link to={() => view.select({ node })}>{node}</Link>;
        return {
          key: node,
          cells: [name, percent(deliveryRatio), duplicates, formatSeconds(1000 * longestOutageSeconds)],
        };
      }}
    />
  );
}

function changeFamily(view: View, family: Family): void {
  const oracle = view.oracle.families.find((one) => one.family === family)!;
  const owner = view.familyOracle?.destinations.get(view.selection.target)?.owners[0]?.name;
  const destination = oracle.addressOfNode(owner ?? "") ?? [...oracle.destinations.values()].at(-1);
  view.select(destination ? { target: destination.prefix } : {});
}

function targetsOf(view: View): (readonly [string, string])[] {
  const { source, target } = view.selection;
  const groups = view.data.overview.subjects.flatMap((one) =>
    one.receivers && one.source === source && familyOf(one.target!) === view.family ? one.target! : [],
  );
  const all = new Set([...groups, ...(view.familyOracle?.destinations.keys() ?? []), ...(target ? [target] : [])]);
  return [...all].map((prefix) => [prefix, nameOfTarget(view, prefix)] as const).sort((a, b) => byName(a[1], b[1]));
}

export function PairPanel({ view }: { view: View }): VNode {
  const { source, target } = view.selection;
  const { group } = view;
  const journey = view.journey();
  const sources = useMemo(() => namesOf(view.replay.history).map((name) => [name, name] as const), []);
  const targets = useMemo(() => targetsOf(view), [view.oracle, source, target]);
  const families = view.oracle.families.map(({ family }) => [family, FAMILY_NAME[family]] as const);
  const [kind, verdict] = group ? verdictOnGroup(view, group) : verdictOn(view, journey);
  return (
    <Card id="pair" heading={group ? "Multicast" : "Path"}>
      <div class="choices">
        <Choice
          id="source"
          label="From"
          options={sources}
          value={source}
          onChoice={(to) => view.select({ source: to })}
        />
        to
        <Choice
          id="target"
          label="To"
          options={targets}
          value={target}
          onChoice={(to) => view.select({ target: to })}
        />
        <Choice
          id="family"
          label="Family"
          options={families}
          value={view.family}
          onChoice={(to) => changeFamily(view, to as Family)}
        />
        <button id="swap" title="The way back" onClick={() => view.select(wayBack(view.oracle, view.selection) ?? {})}>
          Swap
        </button>
      </div>
      <pre id="verdict" class={kind}>
        {verdict}
      </pre>
      {group ? <Receivers view={view} group={group} /> : <Hops view={view} journey={journey} />}
    </Card>
  );
}
