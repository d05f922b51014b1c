// What the map draws: one arrow for each direction of each link, the nodes, and the chosen path or multicast.
import type { VNode } from "preact";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Subject } from "../../engine/history/format.js";
import { directionKey } from "../../model/topology.js";
import { nounOf } from "../../oracle/story.js";
import { percent } from "./format.js";
import { type Journey, journeyOf, UNWANTED } from "./journey.js";
import type { Point } from "./layout.js";
import { gradeOf, lossPercent } from "./link-quality.js";
import type { View } from "./view.js";

/** With more lossy links than this, they carry no figures; and with more pairs, only the chosen one has a path. */
const MAX_FIGURES = 40;

export interface Scene {
  view: View;
  journey: Journey;
  at: (name: string) => Point;
  radius: number;
  /** There is room for every name. */
  roomy: boolean;
}

function beside(from: Point, to: Point, along: number, across: number): Point {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;
  const [dx, dy] = [(to[0] - from[0]) / length, (to[1] - from[1]) / length];
  return [from[0] + dx * along - dy * across, from[1] + dy * along + dx * across];
}

/** Keeps to the right of the line between the two, and has one barb, so that both directions can be seen. */
function arrow({ at, radius }: Scene, sender: string, receiver: string, isBold = false): string {
  const [from, to] = [at(sender), at(receiver)];
  const [clear, aside, barb] = [radius + 2, radius / 4 + Number(isBold), isBold ? radius : 0.8 * radius];
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  if (length <= 2 * clear) return "";
  const point = (along: number, across: number): string =>
    beside(from, to, along, across)
      .map((value) => value.toFixed(1))
      .join(" ");
  const tip = length - clear;
  return `M${point(clear, aside)}L${point(tip, aside)}${length > 5 * barb ? `L${point(tip - barb, aside + 0.6 * barb)}` : ""}`;
}

/** One path for each grade, since thousands of elements would be slow. */
export function Links({ scene }: { scene: Scene }): VNode {
  const { view, at, roomy } = scene;
  const { links } = view.oracle.observation;
  const strokes = new Map<string, string[]>();
  const stroke = (grade: string, from: string, to: string): number =>
    entryOf(strokes, grade, () => []).push(arrow(scene, from, to));
  for (const { from, to, settings } of links) stroke(gradeOf(settings), from.node, to.node);
  // Where nodes move, links come and go all the time.
  if (!view.replay.history.positions)
    for (const { from, to } of view.replay.cutDirections(view.selection.moment)) stroke("cut", from.node, to.node);
  const lossy = links.filter(({ settings }) => lossPercent(settings) > 0);
  const chosen = view.replay.directions.find((direction) => directionKey(direction) === view.selection.link);
  return (
    <g class="links">
      {chosen && <path class="chosen" d={`M${at(chosen.from.node).join(" ")}L${at(chosen.to.node).join(" ")}`} />}
      {[...strokes].sort().map(([grade, parts]) => (
        <path key={grade} class={grade} d={parts.join("")} />
      ))}
      {(roomy && lossy.length <= MAX_FIGURES ? lossy : []).map(({ from, to, settings }) => {
        const [a, b] = [at(from.node), at(to.node)];
        const [x, y] = beside(a, b, Math.hypot(b[0] - a[0], b[1] - a[1]) / 2, 20);
        return <text class="figure" x={x} y={y}>{`${lossPercent(settings)}%`}</text>;
      })}
    </g>
  );
}

interface Turn {
  node: string;
  toward?: string | undefined;
  verdict?: string | undefined;
}

/** Where a journey goes wrong. A loss that is no fault has no verdict. */
function turningPoint({ walk, fault, loss, unwanted }: Journey): Turn | undefined {
  if (loss) return { node: loss.node, toward: loss.toward, verdict: fault && nounOf(fault.kind) };
  return (
    unwanted && { node: unwanted.node, toward: walk[walk.indexOf(unwanted.node) + 1], verdict: UNWANTED[unwanted.kind] }
  );
}

const hopsOf = (walk: string[]): [string, string][] => walk.slice(1).map((to, index) => [walk[index]!, to]);

/** The paths of the other pairs that have traffic. */
export function OtherPaths({ scene }: { scene: Scene }): VNode {
  const { view } = scene;
  const pairs = view.subjects.flatMap(({ source, target, receivers }) =>
    source === undefined || receivers ? [] : { source, target: target! },
  );
  const walks = (pairs.length <= MAX_FIGURES ? pairs : []).flatMap((pair) =>
    view.oracle.families.map((oracle) => journeyOf(oracle, pair).walk),
  );
  return (
    <path
      class="traffic"
      d={walks
        .flatMap(hopsOf)
        .map((hop) => arrow(scene, ...hop, true))
        .join("")}
    />
  );
}

export function Path({ scene }: { scene: Scene }): VNode {
  const { journey, at, radius } = scene;
  const turn = turningPoint(journey);
  const hop = (from: string, to: string, kind: string): VNode => (
    <path class={kind} data-hop={`${from} ${to}`} d={arrow(scene, from, to, true)} />
  );
  const sound = hopsOf(journey.walk).filter(([from, to]) => from !== turn?.node || to !== turn.toward);
  const kind = turn?.verdict ? "faulty" : "lost";
  const [x = 0, y = 0] = turn ? at(turn.node) : [];
  return (
    <g class="journey">
      {sound.map(([from, to]) => hop(from, to, "hop"))}
      {turn?.toward !== undefined && hop(turn.node, turn.toward, kind)}
      {turn && <circle class={`halo ${kind}`} data-at={turn.node} cx={x} cy={y} r={radius + 6} />}
      {turn?.verdict && (
        <text class="verdict" x={x} y={y - radius - 17}>
          {turn.verdict}
        </text>
      )}
    </g>
  );
}

export function Deliveries({ scene: { at, radius }, group }: { scene: Scene; group: Subject }): VNode {
  return (
    <g class="journey">
      {Object.entries(group.figures?.group?.receivers ?? {}).map(([node, { deliveryRatio = 0 }]) => (
        <text class={deliveryRatio < 1 ? "verdict" : "delivery"} x={at(node)[0]} y={at(node)[1] - radius - 11}>
          {percent(deliveryRatio)}
        </text>
      ))}
    </g>
  );
}

/** Gives the circles and the names apart, so that a path can lie between them. */
export function nodeMarks({ view, journey: { walk }, at, radius, roomy }: Scene): [VNode[], VNode[]] {
  const { source, target, node: inspected } = view.selection;
  const { group, survey } = view;
  const owners = group?.receivers ?? view.familyOracle?.destinations.get(target)?.owners.map(({ name }) => name) ?? [];
  const [circles, names]: [VNode[], VNode[]] = [[], []];
  for (const { plan, router } of view.oracle.observation.nodes) {
    const { name } = plan;
    const [x, y] = at(name);
    const marks = {
      node: true,
      stopped: router === "stopped",
      blamed: !group && survey?.blamed.has(name),
      relay: name !== source && Object.hasOwn(group?.figures?.group?.transmitters ?? {}, name),
      source: name === source,
      owner: owners.includes(name),
      inspected: name === inspected,
    };
    const kinds = Object.entries(marks).flatMap(([kind, applies]) => (applies ? kind : []));
    const r = marks.source || marks.owner || marks.inspected ? Math.max(6, radius) : radius;
    circles.push(
      <circle class={kinds.join(" ")} data-node={name} cx={x} cy={y} r={r}>
        <title>{name}</title>
      </circle>,
    );
    if (roomy || marks.inspected || marks.owner || marks.source || (walk.length <= 8 && walk.includes(name)))
      names.push(
        <text class={marks.inspected ? "name inspected" : "name"} x={x + 0.7 * r + 4} y={y + 0.7 * r + 8}>
          {name}
        </text>,
      );
  }
  return [circles, names];
}
