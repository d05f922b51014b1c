// Optional ways to manage a daemon. One that is switched off is never imported, and listens nowhere.
import type { Config } from "../router/config.js";
import type { ManagedRouter } from "./managed-router.js";
import type { Service } from "./service.js";

interface Registration {
  /** Its section of the config, or nothing if it is off. When this changes, the service is closed and started anew. */
  section(config: Config): unknown;
  /** Throws to refuse the config. In a change, `managed.config` is still the old one at this point. */
  start(managed: ManagedRouter, config: Config): Promise<Service>;
}

const SERVICES: Record<string, Registration> = {
  prometheus: {
    section: ({ prometheus }) => prometheus,
    async start(managed, config) {
      const { servePrometheus } = await import("./prometheus.js");
      return servePrometheus(managed, config.prometheus!, config === managed.config);
    },
  },
  snmp: {
    section: ({ snmp }) => snmp?.master,
    async start(managed, { snmp }) {
      const { serveSnmp } = await import("./snmp/service.js");
      return serveSnmp(managed, snmp!);
    },
  },
};

export class Services {
  private readonly running = new Map<string, { section: string; service: Service }>();

  async follow(managed: ManagedRouter, config: Config): Promise<void> {
    for (const [name, registration] of Object.entries(SERVICES)) {
      const wanted = registration.section(config);
      const section = wanted ? JSON.stringify(wanted) : undefined;
      const present = this.running.get(name);
      if (present?.section === section) continue;
      this.running.delete(name);
      await present?.service.close();
      if (section) this.running.set(name, { section, service: await registration.start(managed, config) });
    }
  }

  /** As the process ends: nothing is waited for. */
  close(): void {
    for (const { service } of this.running.values()) void service.close();
    this.running.clear();
  }
}
