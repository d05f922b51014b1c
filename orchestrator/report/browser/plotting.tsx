// Observable Plot in a page whose policy allows no style but its own.
import { plot, type PlotOptions } from "@observablehq/plot";
import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

export type Drawing = ReturnType<typeof plot>;

/** The library would add a style sheet to each plot. page.css has its rules. */
export function drawingOf(options: PlotOptions): Drawing {
  const drawing = plot({ className: "plot", ...options });
  drawing.querySelector("style")?.remove();
  return drawing;
}

interface SurfaceProps {
  draw: (width: number) => Drawing;
  /** It is drawn again when one of these changes, or the width. */
  inputs: readonly unknown[];
  /** Goes over the plot. */
  overlay?: (drawing: Drawing) => ComponentChildren;
}

export function Surface({ draw, inputs, overlay }: SurfaceProps): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  const [drawing, setDrawing] = useState<Drawing>();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => requestAnimationFrame(() => setWidth(entry!.contentRect.width)));
    observer.observe(holder.current!);
    setWidth(holder.current!.getBoundingClientRect().width);
    return () => observer.disconnect();
  }, []);
  useLayoutEffect(() => {
    if (width === 0) return;
    const made = draw(width);
    holder.current!.replaceChildren(made);
    setDrawing(made);
  }, [width, ...inputs]);
  return (
    <div class="surface">
      <div ref={holder} />
      {drawing && overlay?.(drawing)}
    </div>
  );
}
