// The router as one SNMP context shows it. The MIBs assume one NHDP and one OLSRv2, and the daemon has one of each
// for each family. So the default context joins the two, and each family has a context of its own as well.
import type { Olsrv2Bases } from "../../../protocols/olsrv2/extension.js";
import type { Config } from "../../../router/config.js";
import type { SnmpSettings } from "../../../router/snmp-settings.js";
import type { Family } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import type { ManagedRouter } from "../../managed-router.js";
import type { Olsrv2Switch } from "../change.js";
import type { FamilyWatch } from "../watch/family-watch.js";
import type { RouterWatch, WatchedInterface } from "../watch/router-watch.js";

export interface Subject {
  managed: ManagedRouter;
  watch: RouterWatch;
  olsrv2Switch: Olsrv2Switch;
  settings(): SnmpSettings;
  masterStartedAt(): Millis;
}

export class View {
  readonly families: readonly FamilyWatch[];

  constructor(
    readonly subject: Subject,
    readonly context: Family | "",
  ) {
    this.families = subject.watch.families.filter(({ family }) => (context || family) === family);
  }

  get config(): Config {
    return this.subject.managed.config;
  }

  /** The family that speaks for objects with room for only one. */
  get leader(): FamilyWatch {
    const { families, config } = this;
    const configured = families.filter(({ family }) => config.families.includes(family));
    const present = configured.find(({ olsrv2 }) => olsrv2?.bases.router.originator);
    return present ?? configured.find(({ originator }) => originator) ?? configured[0] ?? families[0]!;
  }

  get routing(): boolean {
    return this.families.some((watch) => this.subject.watch.routesIn(watch));
  }

  runsOn({ name }: WatchedInterface): boolean {
    return this.families.some((watch) => watch.runsOn(name));
  }

  sum(count: (watch: FamilyWatch) => number): number {
    return this.families.reduce((sum, watch) => sum + count(watch), 0);
  }

  /** The rows of each family that runs NHDP. */
  inNhdp<Row>(rows: (watch: FamilyWatch) => Row[]): Row[] {
    return this.families.flatMap((watch) => (watch.nhdp ? rows(watch) : []));
  }

  inOlsrv2<Row>(rows: (bases: Olsrv2Bases, watch: FamilyWatch) => Row[]): Row[] {
    return this.families.flatMap((watch) => (watch.olsrv2 ? rows(watch.olsrv2.bases, watch) : []));
  }

  /** Numbers rows across both families, so that a row has the same number in every context. */
  numbered<Row extends { key: string }>(
    kind: keyof RouterWatch["rowNumbers"],
    rowsOf: (watch: FamilyWatch) => Row[],
  ): (Row & { number: number })[] {
    const { families, rowNumbers } = this.subject.watch;
    const all = new Map(families.map((watch) => [watch, watch.nhdp ? rowsOf(watch) : []]));
    const numbers = rowNumbers[kind].update([...all.values()].flat().map(({ key }) => key));
    const own = this.families.flatMap((watch) => all.get(watch)!);
    return own.flatMap((row) => (numbers.has(row.key) ? [{ ...row, number: numbers.get(row.key)! }] : []));
  }
}
