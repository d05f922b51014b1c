import { FAMILY_NAME } from "../../../daemon/wire/address.js";
import { nounOf } from "../../oracle/story.js";
import { card, counted, html, link, note, row, table } from "./dom.js";
import type { View } from "./view.js";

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
