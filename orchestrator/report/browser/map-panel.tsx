// The map, and what the pointer does on it.
import { pointer } from "d3-selection";
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { leastBy } from "../../../daemon/protocols/common/collections.js";
import { type Direction, directionKey } from "../../model/topology.js";
import { Camera } from "./camera.js";
import { LinkControls, NodeControls } from "./controls.js";
import { layOut, type Point } from "./layout.js";
import { LOSS_GRADES } from "./link-quality.js";
import { Deliveries, Links, nodeMarks, OtherPaths, Path, type Scene } from "./map-marks.js";
import { NodeSearch } from "./node-search.js";
import type { View } from "./view.js";
import { Card } from "./widgets.js";

/** With more nodes in sight than this, only those that matter are named. */
const MAX_NAMED = 70;

/** With more directions than this for each node, lines are thin. */
const DENSE = 6;

/** In pixels: how near a link a click must be, and how far a node must go to be dragged. */
const SLOP = 6;

function nodeAt(target: EventTarget | null): string | undefined {
  return (target as Element).closest<SVGElement>("[data-node]")?.dataset.node;
}

/** Of the two directions of a link, that whose arrow is on the pointer's side. */
function directionNear({ view, at }: Scene, [x, y]: Point): Direction | undefined {
  const { directions, history } = view.replay;
  const near = (history.positions ? view.oracle.observation.links : directions).flatMap((direction) => {
    const [[left, top], [right, bottom]] = [at(direction.from.node), at(direction.to.node)];
    const length = Math.hypot(right - left, bottom - top);
    const along = ((x - left) * (right - left) + (y - top) * (bottom - top)) / length;
    const across = ((y - top) * (right - left) - (x - left) * (bottom - top)) / length;
    return along > 0 && along < length && Math.abs(across) <= SLOP ? { direction, away: Math.abs(across - 1) } : [];
  });
  return leastBy(near, (a, b) => a.away - b.away)?.direction;
}

function Key({ kind, children }: { kind: string; children: string }): VNode {
  return (
    <span>
      <svg width="22" height="12">
        {kind.startsWith("node") ? <circle class={kind} cx="11" cy="6" r="4" /> : <path class={kind} d="M2 6H20" />}
      </svg>
      {children}
    </span>
  );
}

function Legend({ view }: { view: View }): VNode {
  const keys = view.group
    ? { "node source": "source", "node relay": "relay", "node owner": "receiver" }
    : { hop: "path", ...(view.subjects.length > 1 && { traffic: "other traffic" }), faulty: "fault" };
  return (
    <div class="legend">
      <span>
        {"loss 0% "}
        <svg class="scale" width={10 * LOSS_GRADES} height="12">
          {Array.from({ length: LOSS_GRADES }, (_, grade) => (
            <path class={`loss${grade}`} d={`M${10 * grade} 6h10`} />
          ))}
        </svg>
        100%
      </span>
      {Object.entries({ blocked: "partly blocked", cut: "cut", ...keys }).map(([kind, text]) => (
        <Key kind={kind}>{text}</Key>
      ))}
    </div>
  );
}

export function MapPanel({ view }: { view: View }): VNode {
  const { nodes, positions } = view.replay.history;
  const numbers = useMemo(() => new Map(nodes.map(({ name }, index) => [name, index])), []);
  const layout = useMemo(() => layOut(view.replay), [positions]);
  /** Where the reader has dragged nodes. One that has a position is there only until the lab has moved it. */
  const dragged = useMemo(() => new Map<string, Point>(), []);
  const drag = useRef<{ node: string; from: Point; hasMoved: boolean }>(null);
  const surface = useRef<SVGSVGElement>(null);
  const [camera, setCamera] = useState<Camera>();
  const isPlaced = (node: string): boolean => (positions?.tracks[numbers.get(node)!]!.length ?? 0) > 0;
  const canDrag = (node: string | undefined): boolean => node !== undefined && (!isPlaced(node) || view.following);

  const places = layout.at(view.selection.time).map((place, index) => dragged.get(nodes[index]!.name) ?? place);
  const points = camera?.project(places);
  const inSight = points?.filter((point) => camera!.sees(point)).length ?? 0;
  const scene: Scene | undefined = points && {
    view,
    journey: view.journey(),
    at: (name) => points[numbers.get(name)!]!,
    radius: Math.max(3, Math.min(11, 44 / Math.sqrt(inSight))),
    roomy: inSight <= MAX_NAMED,
  };
  const fit = (names: readonly string[]): void => camera?.fit(names.map((name) => places[numbers.get(name)!]!));

  useLayoutEffect(() => {
    const isHandle = (target: EventTarget | null): boolean => canDrag(nodeAt(target));
    setCamera(new Camera(surface.current!, layout.extent, isHandle, () => view.redraw()));
  }, []);
  // Among hundreds of nodes, what was asked for would be too small to see.
  useLayoutEffect(() => {
    if (!view.focus || !scene) return;
    const { node } = view.selection;
    const around = view.oracle.observation.links.flatMap(({ from, to }) => (from.node === node ? to.node : []));
    const names = view.focus.on === "path" ? scene.journey.walk : [node, ...around];
    if (!scene.roomy || !names.every((name) => camera!.sees(scene.at(name)))) fit(names);
  }, [view.focus, camera]);

  const onPointerDown = (event: PointerEvent): void => {
    const node = nodeAt(event.target);
    if (node === undefined || event.button !== 0) return;
    const address = view.familyOracle?.addressOfNode(node)?.prefix;
    if (event.shiftKey && address) view.select({ target: address });
    else view.select(event.ctrlKey || event.metaKey ? { source: node } : { node, link: undefined });
    if (!canDrag(node)) return;
    drag.current = { node, from: pointer(event, surface.current), hasMoved: false };
    (event.target as Element).setPointerCapture(event.pointerId);
  };
  const onPointerMove = (event: PointerEvent): void => {
    const [held, [x, y]] = [drag.current, pointer(event, surface.current)];
    if (!held || !(held.hasMoved ||= Math.hypot(x - held.from[0], y - held.from[1]) > SLOP)) return;
    dragged.set(held.node, camera!.placeAt([x, y]));
    view.redraw();
  };
  const onDragEnd = (): void => {
    const { node = "", hasMoved } = drag.current ?? {};
    drag.current = null;
    if (!hasMoved || !isPlaced(node)) return;
    // North is up.
    const [east, south] = dragged.get(node)!.map((metres) => Math.round(10 * metres) / 10);
    void view.lab!.perform({ move: { node, to: [east, -south!] } }).then(() => {
      window.setTimeout(() => dragged.delete(node) && view.redraw(), 200);
    });
  };
  const onClick = (event: MouseEvent): void => {
    if (!scene || nodeAt(event.target) !== undefined) return;
    const direction = directionNear(scene, pointer(event, surface.current));
    view.select({ link: direction && directionKey(direction) });
  };

  const [circles, names] = scene ? nodeMarks(scene) : [];
  const crowded = !scene?.roomy || view.oracle.observation.links.length > DENSE * nodes.length;
  const { group } = view;
  const tools = (
    <span class="tools">
      <NodeSearch view={view} />
      <button id="zoom-in" aria-label="Zoom in" onClick={() => camera?.zoomBy(1.5)}>
        +
      </button>
      <button aria-label="Zoom out" onClick={() => camera?.zoomBy(1 / 1.5)}>
        −
      </button>
      <button onClick={() => fit(scene!.journey.walk)}>Fit path</button>
      <button id="fit-all" onClick={() => fit([])}>
        Fit all
      </button>
    </span>
  );
  return (
    <Card id="topology" heading={["Topology", tools]}>
      <div id="controls" class="choices">
        {view.selection.link === undefined ? <NodeControls view={view} /> : <LinkControls view={view} />}
      </div>
      <svg
        id="map"
        role="img"
        aria-label="The network"
        ref={surface}
        class={crowded ? "crowded" : ""}
        {...{ onPointerDown, onPointerMove, onClick, onPointerUp: onDragEnd, onPointerCancel: onDragEnd }}
      >
        {scene && (
          <>
            <Links scene={scene} />
            <OtherPaths scene={scene} />
            <g>{circles}</g>
            {group ? <Deliveries scene={scene} group={group} /> : <Path scene={scene} />}
            <g>{names}</g>
          </>
        )}
      </svg>
      <Legend view={view} />
    </Card>
  );
}
