// The cost of a link is the latency that its radio reports, in microseconds.
import { representableMetric } from "../../wire/link-metric.js";
import { radioReports } from "../core/radio-reports.js";
import type { LatencySettings } from "./config.js";
import type { LinkMetric, MetricEnvironment } from "./link-metric.js";

export function latencyMetric({ unknown, perHop }: LatencySettings, environment: MetricEnvironment): LinkMetric {
  const radio = radioReports(environment.context);
  radio.onChange(environment.interfaceName, () => environment.changed());
  return { incoming: (link) => representableMetric(1000 * ((radio.of(link)?.latency ?? unknown) + perHop)) };
}
