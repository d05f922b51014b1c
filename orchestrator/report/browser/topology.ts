// The map: one arrow for each direction of each link, and on top of them the chosen pair's path.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { nounOf } from "../../oracle/story.js";
import { button, card, html, svg } from "./dom.js";
import { boundsOf, layOut, type Point } from "./layout.js";
import { type Grade, gradeOf, GRADES, lossPercent } from "./link-quality.js";
import { type Journey, UNWANTED, type View } from "./view.js";

/** With more nodes in sight than this, only those that matter are named, and links carry no figures. */
const MAX_NAMED = 70;
const MAX_FIGURES = 40;

/** With more directions than this for each node, lines are thin. */
const DENSE = 6;

interface Scene {
  at: (name: string) => Point;
  radius: number;
  roomy: boolean;
}

export function topologyPanel(view: View): HTMLElement {
  const layout = layOut(view.replay);
  const numbers = new Map(view.replay.history.nodes.map(({ name }, index) => [name, index]));
  const surface = svg("svg", { id: "map", role: "img", "aria-label": "The network" });
  const camera = new Camera(surface, layout.extent, draw);

  let opening = true;

  function draw(): void {
    const points = camera.project(layout.at(view.selection.time));
    const inSight = points.filter((point) => camera.sees(point)).length;
    const radius = Math.max(3, Math.min(11, 44 / Math.sqrt(inSight)));
    const scene = { at: (name: string) => points[numbers.get(name)!]!, radius, roomy: inSight <= MAX_NAMED };
    const journey = view.journey();
    surface.classList.toggle("crowded", !scene.roomy || view.observation.links.length > DENSE * points.length);
    const [circles, names] = drawNodes(view, journey, scene);
    surface.replaceChildren(drawLinks(view, scene), circles, drawJourney(journey, scene), names);
    // Among hundreds of nodes, a failed run's fault would be too small to see.
    if (opening && view.failure && !scene.roomy && turningPoint(journey)) queueMicrotask(fitPath);
    opening &&= !turningPoint(journey) && !view.survey;
  }

  surface.addEventListener("pointerdown", ({ target, shiftKey, ctrlKey, metaKey }) => {
    const node = (target as Element).closest<SVGElement>("[data-node]")?.dataset.node;
    if (node === undefined) return;
    const address = view.familyOracle?.addressOfNode(node)?.prefix;
    if (shiftKey && address) view.select({ target: address });
    else view.select(ctrlKey || metaKey ? { source: node } : { node });
  });
  view.onChange(draw);
  const fitPath = (): void => {
    const places = layout.at(view.selection.time);
    camera.fit(view.journey().walk.map((name) => places[numbers.get(name)!]!));
  };
  const tools = html(
    "span",
    { class: "tools" },
    button({ id: "zoom-in", "aria-label": "Zoom in" }, "+", () => camera.zoomBy(1.5)),
    button({ "aria-label": "Zoom out" }, "−", () => camera.zoomBy(1 / 1.5)),
    button({}, "Fit path", fitPath),
    button({ id: "fit-all" }, "Fit all", () => camera.fit()),
  );
  const keys = Object.entries({ ...GRADES, hop: "path", faulty: "fault" }).map(([kind, text]) =>
    html("span", {}, svg("svg", { width: 22, height: 8 }, svg("path", { class: kind, d: "M2 4H20" })), text),
  );
  const hint = html("span", { class: "hint" }, "Click a node for its table; Ctrl: from, Shift: to");
  return card("topology", ["Topology", hint, tools], surface, html("div", { class: "legend" }, ...keys));
}

/** Keeps to the right of the line between the two, and has one barb, so that both directions can be seen. */
function arrow(from: Point, to: Point, clear: number, aside: number, barb: number): string {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  if (length <= 2 * clear) return "";
  const point = (along: number, across: number): string =>
    beside(from, to, along, across)
      .map((value) => value.toFixed(1))
      .join(" ");
  const tip = length - clear;
  return `M${point(clear, aside)}L${point(tip, aside)}${length > 5 * barb ? `L${point(tip - barb, aside + 0.6 * barb)}` : ""}`;
}

function beside(from: Point, to: Point, along: number, across: number): Point {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;
  const [dx, dy] = [(to[0] - from[0]) / length, (to[1] - from[1]) / length];
  return [from[0] + dx * along - dy * across, from[1] + dy * along + dx * across];
}

function label(from: Point, to: Point, across: number, kind: string, text: string): SVGElement {
  const [x, y] = beside(from, to, Math.hypot(to[0] - from[0], to[1] - from[1]) / 2, across);
  return svg("text", { x, y, class: kind }, text);
}

/** One path for each grade, since thousands of elements would be slow. */
function drawLinks({ observation: { links }, replay, selection }: View, { at, radius, roomy }: Scene): SVGElement {
  const strokes = new Map<Grade, string[]>();
  const stroke = (grade: Grade, from: string, to: string): number =>
    entryOf(strokes, grade, () => []).push(arrow(at(from), at(to), radius + 2, radius / 4, 0.8 * radius));
  for (const { from, to, settings } of links) stroke(gradeOf(settings), from.node, to.node);
  // Where nodes move, links come and go all the time.
  if (!replay.history.positions)
    for (const { from, to } of replay.cutDirections(selection.moment)) stroke("cut", from.node, to.node);
  const lossy = links.filter(({ settings }) => lossPercent(settings) > 0);
  const figures = (roomy && lossy.length <= MAX_FIGURES ? lossy : []).map(({ from, to, settings }) =>
    label(at(from.node), at(to.node), 20, "figure", `${lossPercent(settings)}%`),
  );
  const paths = [...strokes].map(([grade, parts]) => svg("path", { class: grade, d: parts.join("") }));
  return svg("g", { class: "links" }, ...paths, ...figures);
}

/** Where a journey goes wrong. A loss that is no fault has no verdict. */
function turningPoint({
  walk,
  fault,
  loss,
  unwanted,
}: Journey): { node: string; toward?: string; verdict?: string } | undefined {
  if (loss) return { node: loss.node, toward: loss.toward, verdict: fault && nounOf(fault.kind) };
  return (
    unwanted && { node: unwanted.node, toward: walk[walk.indexOf(unwanted.node) + 1], verdict: UNWANTED[unwanted.kind] }
  );
}

function drawJourney(journey: Journey, { at, radius }: Scene): SVGElement {
  const { walk } = journey;
  const turn = turningPoint(journey);
  const hop = (from: string, to: string, kind: string): SVGElement =>
    svg("path", {
      class: kind,
      "data-hop": `${from} ${to}`,
      d: arrow(at(from), at(to), radius + 2, radius / 4 + 1, radius),
    });
  const sound = walk
    .slice(1)
    .flatMap((to, index) => (walk[index] === turn?.node && to === turn?.toward ? [] : hop(walk[index]!, to, "hop")));
  const group = svg("g", { class: "journey" }, ...sound);
  if (!turn) return group;
  const { node, toward, verdict } = turn;
  const kind = verdict ? "faulty" : "lost";
  const [x, y] = at(node);
  if (toward !== undefined) group.append(hop(node, toward, kind));
  group.append(svg("circle", { class: `halo ${kind}`, "data-at": node, cx: x, cy: y, r: radius + 6 }));
  if (verdict) group.append(svg("text", { class: "verdict", x, y: y - radius - 17 }, verdict));
  return group;
}

function drawNodes(view: View, { walk }: Journey, { at, radius, roomy }: Scene): [SVGElement, SVGElement] {
  const { source, target, node: inspected } = view.selection;
  const owners = view.familyOracle?.destinations.get(target)?.owners.map(({ name }) => name) ?? [];
  const [circles, names] = [svg("g"), svg("g")];
  for (const { plan, router } of view.observation.nodes) {
    const { name } = plan;
    const [x, y] = at(name);
    const marks = {
      node: true,
      stopped: router === "stopped",
      blamed: view.survey?.blamed.has(name),
      source: name === source,
      owner: owners.includes(name),
      inspected: name === inspected,
    };
    const kinds = Object.entries(marks).flatMap(([kind, applies]) => (applies ? kind : []));
    const r = marks.source || marks.owner ? Math.max(6, radius) : radius;
    circles.append(
      svg("circle", { class: kinds.join(" "), "data-node": name, cx: x, cy: y, r }, svg("title", {}, name)),
    );
    if (roomy || marks.inspected || marks.owner || marks.source || (walk.length <= 8 && walk.includes(name)))
      names.append(
        svg(
          "text",
          { class: marks.inspected ? "name inspected" : "name", x: x + 0.7 * r + 4, y: y + 0.7 * r + 8 },
          name,
        ),
      );
  }
  return [circles, names];
}

// Zoom and pan. Only positions are scaled, so marks and names keep their size.

const MARGIN = 46;
const ZOOM = { min: 0.5, max: 200, perWheelPixel: 0.002 };

class Camera {
  private readonly bounds: { low: Point; high: Point };
  private zoom = 1;
  private center!: Point;
  private size: Point = [1, 1];

  constructor(
    private readonly surface: SVGSVGElement,
    extent: Point[],
    private readonly onMove: () => void,
  ) {
    this.bounds = boundsOf(extent);
    this.center = this.middleOf(this.bounds);
    surface.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        const { left, top, width, height } = surface.getBoundingClientRect();
        const offset: Point = [event.clientX - left - width / 2, event.clientY - top - height / 2];
        this.zoomBy(Math.exp(-event.deltaY * ZOOM.perWheelPixel), offset);
      },
      { passive: false },
    );
    let dragging = false;
    surface.addEventListener("pointerdown", () => (dragging = true));
    addEventListener("pointerup", () => (dragging = false));
    addEventListener("pointermove", ({ movementX, movementY }) => {
      if (!dragging || (movementX === 0 && movementY === 0)) return;
      this.center = [this.center[0] - movementX / this.scale, this.center[1] - movementY / this.scale];
      onMove();
    });
  }

  /** From places to pixels, for the surface as large as it is now. */
  project(places: Point[]): Point[] {
    const [width, height] = (this.size = [this.surface.clientWidth, this.surface.clientHeight]);
    const { scale, center } = this;
    return places.map(([x, y]) => [width / 2 + scale * (x - center[0]), height / 2 + scale * (y - center[1])]);
  }

  sees([x, y]: Point): boolean {
    return x >= 0 && y >= 0 && x <= this.size[0] && y <= this.size[1];
  }

  /** What is at `offset` from the middle stays there. */
  zoomBy(factor: number, offset: Point = [0, 0]): void {
    const before = this.scale;
    this.zoom = Math.min(ZOOM.max, Math.max(ZOOM.min, this.zoom * factor));
    const shift = 1 / before - 1 / this.scale;
    this.center = [this.center[0] + offset[0] * shift, this.center[1] + offset[1] * shift];
    this.onMove();
  }

  /** Without places, everything. */
  fit(places: Point[] = []): void {
    const bounds = places.length > 0 ? boundsOf(places) : this.bounds;
    this.center = this.middleOf(bounds);
    this.zoom = Math.min(8, this.scaleFor(bounds) / this.scaleFor(this.bounds));
    this.onMove();
  }

  private get scale(): number {
    return this.zoom * this.scaleFor(this.bounds);
  }

  private scaleFor({ low, high }: typeof this.bounds): number {
    const along = (axis: 0 | 1): number =>
      Math.max(1, this.size[axis] - 2 * MARGIN) / Math.max(1, high[axis] - low[axis]);
    return Math.min(along(0), along(1));
  }

  private middleOf({ low, high }: typeof this.bounds): Point {
    return [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2];
  }
}
