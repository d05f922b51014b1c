// The chosen pair over the whole run: its outages, and every path that it had.
import type { VNode } from "preact";
import { formatSeconds, nounOf } from "../../oracle/story.js";
import { outagesAmong, overlap, type PairState, type Stretch } from "../replay/pair-history.js";
import { clock, counted } from "./format.js";
import { nameOfTarget } from "./routes.js";
import type { View } from "./view.js";
import { Card, Link, Listing, Note, type Row } from "./widgets.js";

function tellState({ state, walk, fault }: PairState): string {
  if (state === "cut off") return "cut off: the topology has no way";
  return `${fault ? `${nounOf(fault)}: ` : ""}${walk.join(" -> ")}`;
}

/** When the pair needed a route: always, unless routes are found on demand. */
function wantedIn({ data: { overview }, selection }: View): Stretch[] {
  if (overview.routesAll) return [{ from: 0, to: Infinity }];
  return overview.subjects
    .filter(
      ({ source, target }) => source === undefined || (source === selection.source && target === selection.target),
    )
    .map(({ from, to = Infinity }) => ({ from, to }));
}

function Summary({ view, states }: { view: View; states: PairState[] }): VNode {
  const outages = outagesAmong(states, view.replay.history.end, wantedIn(view));
  const [longest] = outages.toSorted((a, b) => b.lasted - a.lasted);
  const paths = new Set(states.flatMap(({ state, walk }) => (state === "delivered" ? walk.join() : [])));
  const total = outages.reduce((sum, { lasted }) => sum + lasted, 0);
  return (
    <p id="outages" class="note">
      {`${counted(paths.size, "path")}, and ${longest ? counted(outages.length, "outage") : "no outage"}`}
      {longest && [
        ` of ${formatSeconds(total)} in all. The longest was ${formatSeconds(longest.lasted)}, from `,
        <Link to={() => view.goToMoment(longest.moment)}>{clock(longest.at)}</Link>,
      ]}
      .
    </p>
  );
}

export function PairHistoryPanel({ view }: { view: View }): VNode {
  const { source, target, moment } = view.selection;
  const { states = [], isComplete = false } = view.pairHistory ?? {};
  const present = states.findLastIndex((state) => state.moment <= moment);
  const [previous, next] = [states.findLast((state) => state.moment < moment), states[present + 1]];
  const wanted = wantedIn(view);
  const row = (state: PairState, index: number): Row => {
    const stretch = { from: state.at, to: states[index + 1]?.at ?? view.replay.history.end };
    const isOutage = state.state === "out" && overlap(stretch, wanted) > 0;
    const kind = [isOutage ? "failed" : state.state !== "delivered" && "skipped", index === present && "present"];
    const when = <Link to={() => view.goToMoment(state.moment)}>{clock(state.at)}</Link>;
    return {
      key: state.moment,
      cells: [when, formatSeconds(stretch.to - stretch.from), tellState(state)],
      class: kind.filter(Boolean).join(" "),
    };
  };
  const heading = [
    `History of ${source} -> ${nameOfTarget(view, target)}`,
    !isComplete && !view.group && <span class="hint">at work…</span>,
    <span class="tools">
      <button
        id="pair-previous"
        title="This pair's previous change"
        onClick={() => previous && view.goToMoment(previous.moment)}
      >
        ‹
      </button>
      <button id="pair-next" title="This pair's next change" onClick={() => next && view.goToMoment(next.moment)}>
        ›
      </button>
    </span>,
  ];
  return (
    <Card id="pair-history" heading={heading}>
      {view.group && <Note>A multicast has no path in the kernels' tables.</Note>}
      {isComplete && <Summary view={view} states={states} />}
      <Listing id="pair-states" headings={["from", "for", "path"]} items={states} row={row} />
    </Card>
  );
}
