// Reachability and control overhead over time. A click moves the slider.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { ReachPoint } from "../replay/survey.js";
import { card, html, svg } from "./dom.js";
import type { View } from "./view.js";
import { plotReachability } from "./worker.js";

/** Each value holds until the next point. */
interface Series {
  kind: string;
  points: [at: Millis, value: number][];
}

const FRAME = { left: 44, right: 14, top: 10, bottom: 22 };

/** Round figures from zero, the last of them not below `max`. */
function ticksTo(max: number, count: number): number[] {
  const rough = (max || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= rough)!;
  return Array.from({ length: Math.ceil((max || 1) / step) + 1 }, (_, index) => Number((index * step).toPrecision(6)));
}

/** Gives the surface, and a way to draw it again. */
function plot(view: View, series: Series[], max: number, until: () => Millis): [SVGElement, () => void] {
  const end = Math.max(1, view.replay.history.end);
  const surface = svg("svg", { class: "plot" });
  const widthOf = (): number => surface.clientWidth - FRAME.left - FRAME.right;
  const draw = (): void => {
    const [width, floor] = [widthOf(), surface.clientHeight - FRAME.bottom];
    const levels = ticksTo(max, 4);
    const x = (time: Millis): number => FRAME.left + (width * time) / end;
    const y = (value: number): number => floor - ((floor - FRAME.top) * value) / levels.at(-1)!;
    const lines = series.map(({ kind, points }) => {
      const steps = points.map(([at, value], index) => `${index ? `H${x(at)}V` : `M${x(at)} `}${y(value)}`);
      return svg("path", { class: kind, d: points.length > 0 ? `${steps.join("")}H${x(until())}` : "" });
    });
    surface.replaceChildren(
      svg("path", { class: "grid", d: levels.map((level) => `M${FRAME.left} ${y(level)}h${width}`).join("") }),
      ...levels.map((level) => svg("text", { class: "level", x: FRAME.left - 6, y: y(level) }, String(level))),
      ...ticksTo(end / 1000, 7)
        .filter((seconds) => 1000 * seconds <= end)
        .map((seconds) => svg("text", { x: x(1000 * seconds), y: floor + 13 }, `${seconds} s`)),
      ...lines,
      svg("path", { class: "cursor", d: `M${x(view.selection.time)} ${FRAME.top}V${floor}` }),
    );
  };
  surface.addEventListener("pointerdown", ({ clientX }) =>
    view.goToTime((end * (clientX - surface.getBoundingClientRect().left - FRAME.left)) / widthOf()),
  );
  view.onChange(draw);
  return [surface, draw];
}

export function reachabilityPlot(view: View): HTMLElement {
  const { history } = view.replay;
  const required: Series = { kind: "required", points: [] };
  const delivered: Series = { kind: "measured", points: [] };
  let until = 0;
  const [surface, draw] = plot(view, [required, delivered], 100, () => until);
  const hint = html("span", { class: "hint" }, "% of pairs delivered; dashed: required");
  const panel = card("reachability", ["Reachability", hint], surface);
  const add = ({ at, pairs, sampled, ...counts }: ReachPoint): void => {
    required.points.push([at, (100 * counts.required) / Math.max(1, pairs)]);
    delivered.points.push([at, (100 * counts.delivered) / Math.max(1, pairs)]);
    if (sampled) hint.textContent = "% of a sample of pairs delivered; dashed: required";
  };
  plotReachability(history, (point) => {
    if (point) add(point);
    else panel.dataset.state = "ready";
    until = point?.at ?? history.end;
    requestAnimationFrame(draw);
  });
  return panel;
}

export function overheadPlot(view: View): HTMLElement {
  const { traffic, routers, end } = view.replay.history;
  const points = (routers > 0 ? traffic : []).flatMap(({ at, bytes }, index): Series["points"] => {
    const before = traffic[index - 1] ?? { at: 0, bytes: 0 };
    return at > before.at ? [[before.at, (8 * (bytes - before.bytes)) / (at - before.at) / routers]] : [];
  });
  const max = Math.max(0, ...points.map(([, rate]) => rate));
  const [surface] = plot(view, [{ kind: "measured", points }], max, () => traffic.at(-1)?.at ?? end);
  const unit =
    routers === 0 ? "no node runs a router" : points.length > 0 ? "kbit/s sent per router" : "the run was too short";
  return card("overhead", ["Control overhead", html("span", { class: "hint" }, unit)], surface);
}
