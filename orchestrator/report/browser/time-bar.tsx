// The slider, over a strip that shows when routes changed and when the lab acted.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastWhere } from "../../model/bisect.js";
import type { Unpacked } from "../replay/replay.js";
import { clock } from "./format.js";
import type { View } from "./view.js";

const BINS = 240;
const STRIP_HEIGHT = 24;

function Strip({ history, failedAt }: { history: Unpacked; failedAt: Millis | undefined }): VNode {
  const { times, changes, actions, dropped, start, end } = history;
  const xOf = (time: Millis): number => (BINS * Math.max(0, time - start)) / Math.max(1, end - start);
  const counts = new Array<number>(BINS).fill(0);
  const isRoute = history.topics.map(({ kind }) => kind === "route");
  for (const { moments, topics } of changes) {
    for (let index = 0; index < moments.length; index++) {
      const time = times[moments[index]!]!;
      if (isRoute[topics[index]!] && time >= start) counts[Math.min(BINS - 1, Math.floor(xOf(time)))]!++;
    }
  }
  const unit = STRIP_HEIGHT / Math.sqrt(Math.max(1, ...counts));
  const bars = counts.map((count, bin) => `M${bin} ${STRIP_HEIGHT}v${-Math.sqrt(count) * unit}h0.8V${STRIP_HEIGHT}`);
  const tick = (time: Millis): string => (time < start ? "" : `M${xOf(time)} 0V${STRIP_HEIGHT}`);
  return (
    <svg viewBox={`0 0 ${BINS} ${STRIP_HEIGHT}`} preserveAspectRatio="none">
      <title>Bars are route changes, and lines the lab's actions</title>
      <rect class="thinned" width={xOf(times[dropped.wholeFrom]!)} height={STRIP_HEIGHT} />
      <path class="bars" d={bars.join("")} />
      <path class="actions" d={actions.map(({ moment }) => tick(times[moment]!)).join("")} />
      <path class="failure" d={failedAt === undefined ? "" : tick(failedAt)} />
    </svg>
  );
}

function tellSince({ replay: { history, narrator }, selection: { time, moment } }: View): string {
  // Of the actions in one millisecond, some may be still to come.
  const ahead = history.actions.some((action) => action.moment > moment && history.times[action.moment]! <= time);
  const last = history.actions.findLast((action) => action.moment <= moment);
  if (!ahead && time > history.times[moment]!) return narrator.momentOf(time);
  if (!last) return time > 0 ? narrator.momentOf(time - 1) : "at the start";
  return history.times[last.moment] === time
    ? `just after "${last.title}"`
    : narrator.momentOf(ahead ? time - 1 : time);
}

export function TimeBar({ view }: { view: View }): VNode {
  const { stops, history } = view.replay;
  const { time, moment } = view.selection;
  const failedAt = view.data.failure && view.opening.time;
  const strip = useMemo(() => <Strip history={history} failedAt={failedAt} />, [history, history.end]);
  const step = (by: number): void => {
    const next = stops[lastWhere(stops.length, (index) => stops[index]! <= moment) + by];
    if (next !== undefined) view.goToMoment(next);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== "ArrowLeft" && event.key !== "ArrowRight") return;
    event.preventDefault();
    step(event.key === "ArrowLeft" ? -1 : 1);
  };
  return (
    <nav id="time">
      <button id="previous" title="Previous change" onClick={() => step(-1)}>
        ‹
      </button>
      <button id="play" onClick={() => view.togglePlay()}>
        {view.playing ? "Pause" : "Play"}
      </button>
      <button id="next" title="Next change" onClick={() => step(1)}>
        ›
      </button>
      <div class="track">
        {strip}
        <input
          id="slider"
          type="range"
          aria-label="Time"
          min={history.start}
          max={history.end}
          value={time}
          onInput={({ currentTarget }) => view.goToTime(currentTarget.valueAsNumber)}
          onKeyDown={onKeyDown}
        />
      </div>
      <div class="clock">
        <strong id="now">{clock(time)}</strong>
        <span id="since">{tellSince(view)}</span>
      </div>
      {view.data.failure && (
        <button id="to-failure" onClick={() => view.showFailure()}>
          Failure
        </button>
      )}
      {view.lab && (
        <button id="to-present" aria-pressed={view.following} onClick={() => view.follow()}>
          Live
        </button>
      )}
    </nav>
  );
}
