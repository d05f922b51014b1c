// The script of report.html. It adds the replay to a page that already holds the verdicts, figures and logs.
import { HISTORY_VERSION, type PageData } from "../../engine/history/format.js";
import { Replay, unpack } from "../replay/replay.js";
import { html } from "./dom.js";
import { eventPanel, faultPanel } from "./event-panel.js";
import { followLog, linkPanel, tablePanel } from "./node-panel.js";
import { pairPanel } from "./pair-panel.js";
import { overheadPlot, reachabilityPlot } from "./plots.js";
import { timeBar } from "./time-bar.js";
import { topologyPanel } from "./topology.js";
import { View } from "./view.js";
import { serve } from "./worker.js";

async function readData(): Promise<PageData> {
  const text = atob(document.getElementById("data")!.textContent);
  const packed = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) packed[index] = text.charCodeAt(index);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const data = (await new Response(stream).json()) as PageData;
  if (data.history.version !== HISTORY_VERSION) throw new Error("its history is of another version");
  return data;
}

async function show(place: HTMLElement): Promise<void> {
  const { history, failure } = await readData();
  const view = new View(new Replay(unpack(history)), failure);
  const panels = html(
    "div",
    { class: "panels" },
    topologyPanel(view),
    html("div", { class: "beside" }, pairPanel(view), faultPanel(view)),
    html("div", { class: "halves" }, reachabilityPlot(view), overheadPlot(view)),
    tablePanel(view),
    html("div", { class: "halves" }, eventPanel(view), linkPanel(view)),
  );
  place.replaceWith(timeBar(view), panels);
  followLog(view);
  document.getElementById("record")!.addEventListener("click", ({ target }) => {
    const { time, inspect } = (target as HTMLElement).dataset;
    if (time !== undefined) view.goToTime(Number(time));
    if (inspect !== undefined) view.select({ node: inspect });
  });
  addEventListener("resize", () => view.redraw());
  view.redraw();
  requestAnimationFrame(() => performance.mark("drawn"));
}

if (typeof document === "undefined") serve();
else {
  const place = document.getElementById("replay")!;
  place.textContent = "Loading the replay…";
  show(place).catch((error: unknown) => {
    place.textContent = `The replay cannot be shown: ${String(error)}`;
    reportError(error);
  });
}
