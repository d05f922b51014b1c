// All that the oracle finds wrong at the chosen moment.
import type { VNode } from "preact";
import { FAMILY_NAME } from "../../../daemon/wire/address.js";
import type { Scope } from "../../engine/history/format.js";
import type { Fault } from "../../oracle/fault.js";
import { nounOf } from "../../oracle/story.js";
import { counted } from "./format.js";
import type { View } from "./view.js";
import { Card, Choice, Link, Listing, Note, type Row } from "./widgets.js";

const SCOPES = Object.entries({ all: "all pairs", traffic: "pairs with traffic" });

function tellNone(view: View): string {
  const pairs = view.judgedPairs();
  if (!pairs) return "none: converged";
  return pairs.length > 0 ? `none in ${counted(pairs.length, "pair")}` : "none";
}

export function FaultPanel({ view }: { view: View }): VNode {
  // The last list stays while the oracle is at work, and with it the focus.
  const { survey, lastSurvey } = view;
  const kinds = [...(lastSurvey?.kinds ?? [])];
  const total = kinds.reduce((sum, [, { count }]) => sum + count, 0);
  const examples = kinds.flatMap(([, kind]) => kind.examples);
  const counts = kinds.map(([kind, { count }]) => `${count.toLocaleString("en")} ${nounOf(kind)}`);
  const row = (fault: Fault): Row => {
    const pair = `${fault.source} -> ${fault.destination} (${FAMILY_NAME[fault.family]})`;
    const cells = [<Link to={() => view.showFault(fault)}>{pair}</Link>, nounOf(fault.kind), fault.node];
    return { key: `${pair} ${fault.prefix} ${fault.kind}`, cells, class: survey ? undefined : "outdated" };
  };
  const heading = [
    "Faults now",
    <span id="tally" class={!survey ? "hint" : total > 0 ? "failed" : "passed"}>
      {survey ? counts.join(", ") || tellNone(view) : "the oracle is at work…"}
    </span>,
    <span class="tools">
      <Choice
        id="scope"
        label="Whose faults"
        options={SCOPES}
        value={view.selection.scope}
        onChoice={(scope) => view.select({ scope: scope as Scope })}
      />
    </span>,
  ];
  return (
    <Card id="faults" heading={heading}>
      <Listing id="fault-list" headings={["pair", "fault", "at"]} items={examples} row={row} />
      {total > examples.length && (
        <Note>{`${counted(total - examples.length, "fault")} more. A node's table has all of its own.`}</Note>
      )}
    </Card>
  );
}
