import { MINIMUM_METRIC, representableMetric } from "../../wire/link-metric.js";
import { DatMetric } from "../dat/dat.js";
import type { MetricSettings } from "./config.js";
import { latencyMetric } from "./latency.js";
import { type LinkMetric, type MetricEnvironment, settingFor } from "./link-metric.js";

export function createMetric(settings: MetricSettings, environment: MetricEnvironment): LinkMetric {
  switch (settings.type) {
    case "dat":
      return new DatMetric(settings, environment);
    case "fixed":
      return { incoming: (link) => representableMetric(settingFor(link, settings.neighbors) ?? settings.value) };
    case "latency":
      return latencyMetric(settings, environment);
    case "hop-count":
      return { incoming: () => MINIMUM_METRIC };
  }
}
