// The script of report.html and of the live view. It adds the replay to a page that holds the verdicts and figures.
import { render, type VNode } from "preact";
import type { PageData } from "../../engine/history/format.js";
import { readData } from "./data.js";
import { EventPanel } from "./event-panel.js";
import { FaultPanel } from "./fault-panel.js";
import { FlappingPanel } from "./flapping-panel.js";
import { LinkPanel, WorstLinksPanel } from "./link-panels.js";
import { LiveLab } from "./live-lab.js";
import { LogPanel } from "./log-panel.js";
import { MapPanel } from "./map-panel.js";
import { PairHistoryPanel } from "./pair-history-panel.js";
import { PairPanel } from "./pair-panel.js";
import { makeSortable } from "./sortable.js";
import { TablePanel } from "./table-panel.js";
import { TimeBar } from "./time-bar.js";
import { OverheadPlot, ReachabilityPlot } from "./time-plots.js";
import { TrafficPanel } from "./traffic-panel.js";
import { View } from "./view.js";
import { serve } from "./worker.js";

function Panels({ view }: { view: View }): VNode {
  return (
    <>
      <TimeBar view={view} />
      {view.lab?.problem !== undefined && (
        <p id="problem" class="banner failed" role="alert">
          {view.lab.problem}
        </p>
      )}
      <div class="panels">
        <MapPanel view={view} />
        <div class="beside">
          <PairPanel view={view} />
          <FaultPanel view={view} />
        </div>
        <div class="halves">
          <ReachabilityPlot view={view} />
          <OverheadPlot view={view} />
          <PairHistoryPanel view={view} />
          <FlappingPanel view={view} />
        </div>
        <TrafficPanel view={view} />
        <TablePanel view={view} />
        <div class="halves">
          <LinkPanel view={view} />
          <WorstLinksPanel view={view} />
          <EventPanel view={view} />
          <LogPanel view={view} />
        </div>
      </div>
    </>
  );
}

async function show(place: HTMLElement): Promise<void> {
  let view: View | undefined;
  const open = (data: PageData, lab?: LiveLab): void => {
    if (!view) place.replaceChildren();
    view?.close();
    // A new snapshot may have other links, so the panels begin afresh.
    const key = data.history.start;
    view = new View(data, (own) => own === view && render(<Panels key={key} view={own} />, place), lab);
    requestAnimationFrame(() => performance.mark("drawn"));
  };
  addEventListener("resize", () => view?.redraw());
  addEventListener("hashchange", () => view?.followAddress());
  const record = document.getElementById("record");
  if (!record) {
    const lab: LiveLab = new LiveLab({
      onSnapshot: (data) => open(data, lab),
      onUpdate: (update) => view!.extend(update),
      onStatus: () => (view ? view.redraw() : place.replaceChildren(lab.problem!)),
    });
    return;
  }
  open(await readData());
  document.getElementById("logs")!.hidden = true;
  makeSortable(record);
  record.addEventListener("click", ({ target }) => {
    const { time, moment, inspect } = (target as HTMLElement).dataset;
    if (moment !== undefined) view!.goToMoment(Number(moment), Number(time));
    else if (time !== undefined) view!.goToTime(Number(time));
    if (inspect !== undefined) view!.select({ node: inspect });
  });
}

if (typeof document === "undefined") serve();
else {
  const place = document.getElementById("replay")!;
  place.firstElementChild!.textContent = "Loading…";
  show(place).catch((error: unknown) => {
    place.textContent = `The replay cannot be shown: ${String(error)}`;
    reportError(error);
  });
}
