import t from "tap";
import { StepSeries } from "#orchestrator/model/step-series.js";

t.test("a long series stays small, and keeps every dip and peak", async (t) => {
  const series = new StepSeries();
  for (let at = 0; at < 1_000_000; at++)
    series.add(at, at % 50_000 === 777 ? 3 : at % 50_000 === 780 ? 99 : 50 + (at % 7));
  t.ok(series.points.length <= 6000);
  for (const [value, offset] of [
    [3, 777],
    [99, 780],
  ])
    t.same(
      series.points.flatMap(([at, own]) => (own === value ? at : [])),
      Array.from({ length: 20 }, (_, index) => 50_000 * index + offset),
    );
});
