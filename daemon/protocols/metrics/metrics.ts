// Which link metric each interface uses.
import { MINIMUM_METRIC, representableMetric } from "../../wire/link-metric.js";
import type { ByInterface } from "../common/by-interface.js";
import type { Link } from "../nhdp/tuples.js";
import type { LatencySettings, MetricSettings } from "./config.js";
import { DatMetric } from "./dat.js";
import { type LinkMetric, type MetricEnvironment, settingFor } from "./link-metric.js";
import { radioReports } from "./radio-reports.js";

/** The metric of each MANET interface, as settings change. */
export class InterfaceMetrics {
  private readonly inUse = new Map<string, LinkMetric>();
  /** One that measures has joined NHDP for good, so it is kept and used again. By interface and type. */
  private readonly made = new Map<string, { metric: LinkMetric; settings: string }>();

  constructor(private readonly environment: Omit<MetricEnvironment, "interfaceName">) {}

  /** To be called again when a device comes, since a pattern may stand for it. */
  configure(byInterface: ByInterface<MetricSettings>): void {
    for (const [interfaceName, settings] of byInterface.resolved(this.environment.context.devices())) {
      const key = `${interfaceName} ${settings.type}`;
      const [known, text] = [this.made.get(key), JSON.stringify(settings)];
      const serves = known && (known.settings === text || known.metric.reconfigure !== undefined);
      const metric = serves ? known.metric : createMetric(settings, { ...this.environment, interfaceName });
      if (serves) metric.reconfigure?.(settings);
      this.made.set(key, { metric, settings: text });
      this.inUse.set(interfaceName, metric);
    }
  }

  of(link: Link): LinkMetric {
    return this.inUse.get(link.interfaceName)!;
  }
}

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

// The cost of a link is the latency that its radio reports, in microseconds.

function latencyMetric({ unknown, perHop }: LatencySettings, environment: MetricEnvironment): LinkMetric {
  const radio = radioReports(environment.context);
  radio.onChange(environment.interfaceName, () => environment.changed());
  return { incoming: (link) => representableMetric(1000 * ((radio.of(link)?.latency ?? unknown) + perHop)) };
}
