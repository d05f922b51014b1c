// The policy rules that a simulated daemon keeps, and the throw routes of the tables that they select.
import type { Clock } from "../../../daemon/protocols/host/context.js";
import { type KernelSettings, RT_TABLE } from "../../../daemon/router/config-schema.js";
import { meshTableThrows, type PolicyRule } from "../../../daemon/router/kernel-tables.js";
import { type Place, throwRoutes } from "../../../daemon/router/throw-routes.js";
import { DEFAULT_RULES, type Rule } from "../../oracle/fib.js";
import type { TableRoute } from "../../oracle/route-table.js";
import type { SimKernel } from "./sim-kernel.js";

interface Kept {
  rules: readonly Rule[];
  tables: readonly number[];
  settings: KernelSettings;
  throwsFor: (selected: TableRoute[]) => Place[];
}

export class SimPolicy {
  private readonly kept = new Map<string, Kept>();
  private due = false;

  constructor(
    private readonly kernel: SimKernel,
    private readonly clock: Clock,
  ) {}

  keepSteering(rules: readonly Rule[], settings: KernelSettings): void {
    const usual = (): TableRoute[] =>
      [...new Set([RT_TABLE.main, settings.table])].flatMap((id) => this.kernel.fib.table(id).all());
    const tables = [...new Set(rules.map(({ target }) => target!))];
    this.keep("steering", {
      rules,
      tables,
      settings,
      throwsFor: (selected) => throwRoutes(selected, usual(), settings),
    });
  }

  keepConfigured(configured: readonly PolicyRule[], settings: KernelSettings): void {
    const rules = configured.map(({ table, fwmark, ...rule }): Rule => {
      return { ...rule, action: "lookup", target: table, ...(fwmark !== undefined && { selectsOthers: true }) };
    });
    const selected = settings.table !== RT_TABLE.main && rules.some(({ target }) => target === settings.table);
    const throwsFor: Kept["throwsFor"] = (own) => meshTableThrows(own, this.kernel.routes.all(), settings);
    this.keep("config", { rules, tables: selected ? [settings.table] : [], settings, throwsFor });
  }

  private keep(owner: string, wanted: Kept): void {
    const { kernel, kept } = this;
    const former = kept.get(owner);
    if (!former && wanted.rules.length === 0) return;
    if (former) this.putThrows({ ...former, throwsFor: () => [] });
    if (wanted.rules.length > 0) kept.set(owner, wanted);
    else kept.delete(owner);
    kernel.onAnyRoute = kept.size > 0 ? () => this.routesChanged() : undefined;
    kernel.setRules([...DEFAULT_RULES, ...[...kept.values()].flatMap(({ rules }) => rules)]);
  }

  private routesChanged(): void {
    if (this.due) return;
    this.due = true;
    this.clock.after(0, () => {
      for (const kept of this.kept.values()) this.putThrows(kept);
      this.due = false;
    });
  }

  private putThrows({ tables, settings, throwsFor }: Kept): void {
    const { fib } = this.kernel;
    const isRoute = ({ type }: TableRoute): boolean => type !== "throw";
    for (const id of tables) {
      const selected = [...fib.tables()].flatMap((one) => (one.id === id ? one.table.all().filter(isRoute) : []));
      const throws = throwsFor(selected).map((place): TableRoute => ({
        ...place,
        type: "throw",
        protocol: settings.protocol,
        nextHops: [],
      }));
      fib.table(id).replaceAll([...fib.table(id).all().filter(isRoute), ...throws]);
    }
  }
}
