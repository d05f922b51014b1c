// The policy rules that a simulated daemon keeps, and the throw routes of the tables that they select.
import type { Clock } from "../../../daemon/protocols/host/context.js";
import { type KernelSettings, RT_TABLE } from "../../../daemon/router/config-schema.js";
import { meshTableThrows, type PolicyRule } from "../../../daemon/router/kernel-tables.js";
import { throwRoutes } from "../../../daemon/router/throw-routes.js";
import { DEFAULT_RULES, type Rule } from "../../oracle/fib.js";
import type { TableRoute } from "../../oracle/route-table.js";
import type { SimKernel } from "./sim-kernel.js";

interface Kept {
  rules: readonly Rule[];
  tables: readonly number[];
  settings: KernelSettings;
}

export class SimPolicy {
  private readonly kept = new Map<typeof throwRoutes, Kept>();
  private due = false;

  constructor(
    private readonly kernel: SimKernel,
    private readonly clock: Clock,
  ) {}

  keepSteering(rules: readonly Rule[], settings: KernelSettings): void {
    this.keep(throwRoutes, { rules, tables: [...new Set(rules.map(({ target }) => target!))], settings });
  }

  keepConfigured(configured: readonly PolicyRule[], settings: KernelSettings): void {
    const rules = configured.map(({ table, fwmark, ...rule }): Rule => {
      return { ...rule, action: "lookup", target: table, ...(fwmark !== undefined && { selectsOthers: true }) };
    });
    const selected = settings.table !== RT_TABLE.main && rules.some(({ target }) => target === settings.table);
    this.keep(meshTableThrows, { rules, tables: selected ? [settings.table] : [], settings });
  }

  private keep(throwsFor: typeof throwRoutes, wanted: Kept): void {
    const { kernel, kept } = this;
    const former = kept.get(throwsFor);
    if (!former && wanted.rules.length === 0) return;
    if (former) this.putThrows(() => [], former);
    if (wanted.rules.length > 0) kept.set(throwsFor, wanted);
    else kept.delete(throwsFor);
    kernel.onAnyRoute = kept.size > 0 ? () => this.routesChanged() : undefined;
    kernel.setRules([...DEFAULT_RULES, ...[...kept.values()].flatMap(({ rules }) => rules)]);
  }

  private routesChanged(): void {
    if (this.due) return;
    this.due = true;
    this.clock.after(0, () => {
      for (const [throwsFor, kept] of this.kept) this.putThrows(throwsFor, kept);
      this.due = false;
    });
  }

  private putThrows(throwsFor: typeof throwRoutes, { tables, settings }: Kept): void {
    for (const table of tables.map((id) => this.kernel.fib.table(id))) {
      const routes = table.all().filter(({ type }) => type !== "throw");
      const throws = throwsFor(routes, this.kernel.routes.all(), settings).map((place): TableRoute => ({
        ...place,
        type: "throw",
        protocol: settings.protocol,
        nextHops: [],
      }));
      table.replaceAll([...routes, ...throws]);
    }
  }
}
