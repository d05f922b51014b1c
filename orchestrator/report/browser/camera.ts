// Zoom and pan. Only positions are scaled, so marks and names keep their size.
import { select, type Selection } from "d3-selection";
import { type D3ZoomEvent, zoom, zoomIdentity } from "d3-zoom";
import { boundsOf, type Point } from "./layout.js";

const MARGIN = 46;
const ZOOM = { min: 0.5, max: 200, ofAFit: 8 };

export class Camera {
  private readonly bounds: { low: Point; high: Point };
  private readonly surface: Selection<SVGSVGElement, unknown, null, undefined>;
  private readonly behavior = zoom<SVGSVGElement, unknown>().scaleExtent([ZOOM.min, ZOOM.max]);
  private transform = zoomIdentity;
  private size: Point = [1, 1];

  /** A drag that begins on what `isHandle` accepts is not the camera's. */
  constructor(
    private readonly element: SVGSVGElement,
    extent: Point[],
    isHandle: (target: EventTarget | null) => boolean,
    onMove: () => void,
  ) {
    this.bounds = boundsOf(extent);
    this.behavior
      .filter((event: MouseEvent) => event.type === "wheel" || (!event.button && !isHandle(event.target)))
      .on("zoom", ({ transform }: D3ZoomEvent<SVGSVGElement, unknown>) => {
        this.transform = transform;
        onMove();
      });
    this.surface = select(element).call(this.behavior);
  }

  /** From places to pixels, for the surface as large as it is now. */
  project(places: Point[]): Point[] {
    this.size = [this.element.clientWidth, this.element.clientHeight];
    return places.map((place) => this.transform.apply(this.unzoomed(place)));
  }

  placeAt(pixel: Point): Point {
    const [x, y] = this.transform.invert(pixel);
    const [[left, top], scale] = [this.unzoomed([0, 0]), this.scaleFor(this.bounds)];
    return [(x - left) / scale, (y - top) / scale];
  }

  sees([x, y]: Point): boolean {
    return x >= 0 && y >= 0 && x <= this.size[0] && y <= this.size[1];
  }

  zoomBy(factor: number): void {
    this.behavior.scaleBy(this.surface, factor);
  }

  /** Without places, everything. */
  fit(places: Point[] = []): void {
    const bounds = places.length > 0 ? boundsOf(places) : this.bounds;
    const [x, y] = this.unzoomed(middleOf(bounds));
    const scale = Math.min(ZOOM.ofAFit, this.scaleFor(bounds) / this.scaleFor(this.bounds));
    const centered = zoomIdentity.translate(this.size[0] / 2, this.size[1] / 2);
    this.behavior.transform(this.surface, centered.scale(scale).translate(-x, -y));
  }

  private unzoomed([x, y]: Point): Point {
    const [middle, scale] = [middleOf(this.bounds), this.scaleFor(this.bounds)];
    return [this.size[0] / 2 + scale * (x - middle[0]), this.size[1] / 2 + scale * (y - middle[1])];
  }

  private scaleFor({ low, high }: typeof this.bounds): number {
    const along = (axis: 0 | 1): number =>
      Math.max(1, this.size[axis] - 2 * MARGIN) / Math.max(1, high[axis] - low[axis]);
    return Math.min(along(0), along(1));
  }
}

function middleOf({ low, high }: { low: Point; high: Point }): Point {
  return [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2];
}
