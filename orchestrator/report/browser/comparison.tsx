// The script of a comparison's index.html. It adds a plot of each figure.
import { render, type VNode } from "preact";
import { useState } from "preact/hooks";
import type { Figure } from "../experiment/figures.js";
import type { PlotData } from "../experiment/index-page.js";
import type { Dimension } from "../experiment/record.js";
import { readData } from "./data.js";
import { figurePlot, placesOf } from "./figure-plot.js";
import { drawingOf, Surface } from "./plotting.js";
import { makeSortable } from "./sortable.js";
import { Card, Choice } from "./widgets.js";

/** Where there are flows, papers show these. */
const HEADLINE = ["deliveryPercent", "latencyMilliseconds", "controlBytesPerSecond"];

const SAVED_WIDTH = 480;

const ONLY_CELL: Dimension = { name: "", values: ["scenario"] };

/** Black on white, whatever the page's colours are. */
function save(data: PlotData, figure: Figure, across: Dimension): void {
  const drawing = drawingOf(figurePlot(data, figure, across, SAVED_WIDTH, false));
  const paper = document.createElementNS("http://www.w3.org/2000/svg", "path");
  paper.setAttribute("d", `M0 0H${SAVED_WIDTH}V${drawing.getAttribute("height")}H0Z`);
  paper.setAttribute("fill", "white");
  drawing.prepend(paper);
  drawing.setAttribute("color", "black");
  const file = new Blob([new XMLSerializer().serializeToString(drawing)], { type: "image/svg+xml" });
  Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(file),
    download: `${figure.key}.svg`,
  }).click();
}

function Plots({ data }: { data: PlotData }): VNode {
  const varied = data.dimensions.filter(({ values }) => values.length > 1);
  const [name, setName] = useState((varied.findLast(placesOf) ?? varied.at(-1) ?? data.dimensions.at(-1))?.name);
  const [flow, setFlow] = useState("");
  const across = data.dimensions.find((dimension) => dimension.name === name) ?? ONLY_CELL;
  const flows = [...new Set(data.figures.flatMap((figure) => figure.flow ?? []))];
  const rank = ({ key }: Figure): number =>
    flows.length > 0 && HEADLINE.includes(key) ? HEADLINE.indexOf(key) : HEADLINE.length;
  const figures = data.figures.filter((figure) => (figure.flow ?? "") === flow).sort((a, b) => rank(a) - rank(b));
  return (
    <>
      <div class="choices">
        {flows.length > 0 && [
          "Figures of",
          <Choice
            id="flow"
            label="Figures of"
            options={[["", "the whole run"], ...flows.map((one) => [one, `flow ${one}`] as const)]}
            value={flow}
            onChoice={setFlow}
          />,
        ]}
        {varied.length > 1 && [
          "against",
          <Choice
            id="across"
            label="Against"
            options={varied.map((one) => [one.name, one.name])}
            value={across.name}
            onChoice={setName}
          />,
        ]}
      </div>
      <div class="figures">
        {figures.map((figure) => {
          const tools = (
            <span class="tools">
              <button class="save" onClick={() => save(data, figure, across)}>
                Save as SVG
              </button>
            </span>
          );
          return (
            <Card key={figure.key} id={figure.key} heading={[figure.heading, tools]}>
              <Surface draw={(width) => drawingOf(figurePlot(data, figure, across, width, true))} inputs={[across]} />
            </Card>
          );
        })}
      </div>
    </>
  );
}

void readData<PlotData>().then((data) => {
  const place = document.getElementById("plots")!;
  place.replaceChildren();
  render(<Plots data={data} />, place);
  makeSortable(document.getElementById("record")!);
  requestAnimationFrame(() => (document.body.dataset.state = "ready"));
});
