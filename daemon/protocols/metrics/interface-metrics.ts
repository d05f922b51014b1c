import type { Link } from "../nhdp/tuples.js";
import type { MetricSettings } from "./config.js";
import { createMetric } from "./create.js";
import type { LinkMetric, MetricEnvironment } from "./link-metric.js";

/** The metric of each MANET interface, as settings change. */
export class InterfaceMetrics {
  private readonly inUse = new Map<string, LinkMetric>();
  /** One that measures has joined NHDP for good, so it is kept and used again. By interface and type. */
  private readonly made = new Map<string, { metric: LinkMetric; settings: string }>();

  constructor(private readonly environment: Omit<MetricEnvironment, "interfaceName">) {}

  configure(byInterface: ReadonlyMap<string, MetricSettings>): void {
    for (const [interfaceName, settings] of byInterface) {
      const key = `${interfaceName} ${settings.type}`;
      const [known, text] = [this.made.get(key), JSON.stringify(settings)];
      const serves = known && (known.settings === text || known.metric.reconfigure !== undefined);
      const metric = serves ? known.metric : createMetric(settings, { ...this.environment, interfaceName });
      if (serves) metric.reconfigure?.(settings);
      this.made.set(key, { metric, settings: text });
      this.inUse.set(interfaceName, metric);
    }
  }

  incoming(link: Link): number {
    return this.inUse.get(link.interfaceName)!.incoming(link);
  }
}
