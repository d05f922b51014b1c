// The slider, over a strip that shows when routes changed and when the lab acted.
import { lastWhere } from "../../model/bisect.js";
import { button, clock, html, svg } from "./dom.js";
import type { View } from "./view.js";

const BINS = 240;
const STRIP_HEIGHT = 24;

/** Playing takes this long at most, and is never slower than the run was. */
const LONGEST_PLAY = 20_000;

export function timeBar(view: View): HTMLElement {
  const { stops, history, narrator } = view.replay;
  const slider = html("input", { id: "slider", type: "range", min: 0, max: history.end, "aria-label": "Time" });
  const [now, since] = [html("strong", { id: "now" }), html("span", { id: "since" })];
  const step = (by: number): void => {
    const next = stops[lastWhere(stops.length, (index) => stops[index]! <= view.selection.moment) + by];
    if (next !== undefined) view.goToMoment(next);
  };
  slider.addEventListener("input", () => view.goToTime(slider.valueAsNumber));
  slider.addEventListener("keydown", (event) => {
    if (event.key !== "ArrowLeft" && event.key !== "ArrowRight") return;
    event.preventDefault();
    step(event.key === "ArrowLeft" ? -1 : 1);
  });
  view.onChange(() => {
    const { time, moment } = view.selection;
    slider.valueAsNumber = time;
    now.textContent = clock(time);
    // Of the actions in one millisecond, some may be still to come.
    const ahead = history.actions.some((action) => action.moment > moment && history.times[action.moment]! <= time);
    const last = history.actions.findLast((action) => action.moment <= moment);
    since.textContent = !ahead ? narrator.momentOf(time) : last ? `after "${last.title}"` : "at the start";
  });
  const { failure } = view;
  return html(
    "nav",
    { id: "time" },
    button({ id: "previous", title: "Previous change" }, "‹", () => step(-1)),
    playButton(view),
    button({ id: "next", title: "Next change" }, "›", () => step(1)),
    html("div", { class: "track" }, strip(view), slider),
    html("div", { class: "clock" }, now, since),
    ...(failure ? [button({ id: "to-failure" }, "Failure", () => view.goToTime(failure.at))] : []),
  );
}

function playButton(view: View): HTMLElement {
  const { end } = view.replay.history;
  const speed = Math.max(1, end / LONGEST_PLAY);
  let frame: number | undefined;
  const stop = (): void => {
    cancelAnimationFrame(frame!);
    frame = undefined;
    made.textContent = "Play";
  };
  const made = button({ id: "play" }, "Play", () => {
    if (frame !== undefined) return stop();
    made.textContent = "Pause";
    const [from, began] = [view.selection.time < end ? view.selection.time : 0, performance.now()];
    const advance = (): void => {
      const time = from + speed * (performance.now() - began);
      view.goToTime(time);
      if (time < end) frame = requestAnimationFrame(advance);
      else stop();
    };
    advance();
  });
  return made;
}

function strip({ replay: { history }, failure }: View): SVGElement {
  const { times, changes, actions, dropped } = history;
  const xOf = (time: number): number => (BINS * Math.max(0, time)) / Math.max(1, history.end);
  const counts = new Array<number>(BINS).fill(0);
  const isRoute = history.topics.map(({ kind }) => kind === "route");
  for (const { moments, topics } of changes) {
    for (let index = 0; index < moments.length; index++)
      if (isRoute[topics[index]!]) counts[Math.min(BINS - 1, Math.floor(xOf(times[moments[index]!]!)))]!++;
  }
  const unit = STRIP_HEIGHT / Math.sqrt(Math.max(1, ...counts));
  const bars = counts.map((count, bin) => `M${bin} ${STRIP_HEIGHT}v${-Math.sqrt(count) * unit}h0.8V${STRIP_HEIGHT}`);
  const tick = (time: number): string => `M${xOf(time)} 0V${STRIP_HEIGHT}`;
  return svg(
    "svg",
    { viewBox: `0 0 ${BINS} ${STRIP_HEIGHT}`, preserveAspectRatio: "none" },
    svg("title", {}, "Bars are route changes, and lines the lab's actions"),
    svg("rect", { class: "thinned", width: xOf(times[dropped.wholeFrom]!), height: STRIP_HEIGHT }),
    svg("path", { class: "bars", d: bars.join("") }),
    svg("path", { class: "actions", d: actions.map(({ moment }) => tick(times[moment]!)).join("") }),
    svg("path", { class: "failure", d: failure ? tick(Math.min(failure.at, history.end)) : "" }),
  );
}
