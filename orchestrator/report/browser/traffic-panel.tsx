// The traffic that the lab sent, and the pairs that steps judged by their routes.
import type { VNode } from "preact";
import type { Subject } from "../../engine/history/format.js";
import { formatSeconds } from "../../oracle/story.js";
import { clock, percent } from "./format.js";
import { endOfSubject, outageOfSubject } from "./opening.js";
import { nameOfPair } from "./routes.js";
import { atTime } from "./selection.js";
import type { View } from "./view.js";
import { Card, Link, Listing, type Row } from "./widgets.js";

export function TrafficPanel({ view }: { view: View }): VNode | null {
  const { replay } = view;
  const subjects = view.data.overview.subjects.filter(({ source }) => source !== undefined);
  const active = new Set(view.subjects);
  const row = (subject: Subject, index: number): Row => {
    const { name, from, to, figures, receivers, answered } = subject;
    const pair = { source: subject.source!, target: subject.target!, node: subject.source! };
    const { deliveryRatio, longestOutageSeconds = 0 } = figures ?? {};
    const kind = receivers ? "multicast" : answered ? "ping" : "routes";
    const cells = [
      <Link to={() => view.select({ ...pair, ...(!active.has(subject) && endOfSubject(replay, subject)) })}>
        {nameOfPair(view, pair.source, pair.target)}
      </Link>,
      name === undefined ? kind : `flow ${name}`,
      <Link to={() => view.select({ ...pair, ...atTime(replay, from) })}>{clock(from)}</Link>,
      to !== undefined && (
        <Link to={() => view.select({ ...pair, ...endOfSubject(replay, subject) })}>{clock(to)}</Link>
      ),
      deliveryRatio !== undefined && percent(deliveryRatio),
      longestOutageSeconds > 0 && (
        <Link to={() => view.select(outageOfSubject(replay, subject))}>
          {formatSeconds(1000 * longestOutageSeconds)}
        </Link>
      ),
    ];
    return { key: index, cells, class: active.has(subject) ? "present" : undefined };
  };
  const headings = ["pair", "judged by", "from", "to", "delivered", "longest outage"];
  return subjects.length === 0 ? null : (
    <Card id="traffic" heading="Traffic">
      <Listing id="subjects" headings={headings} items={subjects} row={row} />
    </Card>
  );
}
