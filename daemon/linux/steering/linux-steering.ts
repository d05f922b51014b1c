// The Steering facility of a real router.
import { MachineError, messageOf } from "../../input/errors.js";
import type { Closable } from "../../protocols/host/closable.js";
import type { Refusal } from "../../protocols/host/packets.js";
import type { Selection, Steering } from "../../protocols/host/steering.js";
import type { HostInterface } from "../../router/host.js";
import type { Address, Family } from "../../wire/address.js";
import { manetNames } from "../manet-names.js";
import { NftTable } from "../netlink/nftables.js";
import { RawSenders } from "../packets/raw-sender.js";
import { readSysctl, Sysctls } from "../sysctls.js";
import type { LinuxSystem } from "../system.js";
import { borderChains } from "./border.js";
import { BYPASS_MARK, MARK_MASK, markingRules, markOf } from "./marks.js";
import { PolicyKeeper } from "./policy-keeper.js";
import { RouteEraser } from "./route-eraser.js";
import { closedSysctls, sourceRouteSysctls } from "./source-route-sysctls.js";

/** Shortly before the main table's, which is 32766. */
const RULE_PRIORITY = 32_000;

/** After "mangle", where a firewall may set the DSCP. */
const MARKING_PRIORITY = -140;

export function openSteering(system: LinuxSystem): Steering & Closable {
  return new LinuxSteering(system);
}

class LinuxSteering implements Steering, Closable {
  private readonly selections: (Selection & { family: Family })[] = [];
  private readonly senders = new RawSenders(BYPASS_MARK);
  private readonly eraser = new RouteEraser();
  private readonly table: NftTable;
  private readonly policy: PolicyKeeper;
  /** Its own, so that they are put back when source routing is switched off, and not only when the daemon ends. */
  private readonly sysctls: Sysctls;
  private tunnel: string | undefined;
  private committed = "";

  constructor(private readonly system: LinuxSystem) {
    this.table = withNftables(() => new NftTable("manetd-steering"));
    this.policy = new PolicyKeeper(system);
    this.sysctls = new Sysctls(system.log);
  }

  select(family: Family, selections: readonly Selection[]): void {
    this.selections.push(...selections.map((selection) => ({ ...selection, family })));
    this.commit();
    const common = { priority: RULE_PRIORITY, protocol: this.system.config().kernel.protocol, mask: MARK_MASK };
    const rules = this.selections.map(({ family, dscp, table }) => ({ ...common, family, table, mark: markOf(dscp) }));
    const problem = this.policy.keep(rules);
    if (problem) throw new MachineError(`${problem}; the kernel needs IP_MULTIPLE_TABLES and IPV6_MULTIPLE_TABLES`);
  }

  acceptSourceRoutes(family: Family, tunnel: string, gateway: readonly Address[]): boolean {
    this.tunnel = tunnel;
    this.commit();
    const names = manetNames(this.system.config());
    const manet = this.system.interfaces().filter(({ name }) => names.includes(name));
    if (family === "ipv4" && !this.erasesRoutes(manet, gateway)) return false;
    const needed = sourceRouteSysctls(
      family,
      manet.map(({ name }) => name),
    );
    const holds = (): boolean => needed.every(([path, value]) => readSysctl(path) === value);
    if (!holds() && this.system.config().kernel.sysctls)
      this.sysctls.require([...closedSysctls(family, names), ...needed]);
    return holds();
  }

  send(packet: Uint8Array): Refusal {
    return this.senders.send(packet);
  }

  close(): void {
    this.sysctls.restore();
    this.table.close();
    this.eraser.close();
    this.policy.close();
    this.senders.close();
  }

  private erasesRoutes(manet: readonly HostInterface[], gateway: readonly Address[]): boolean {
    try {
      this.eraser.keep(manet, gateway);
      return true;
    } catch (error) {
      const needs = "NF_TABLES_NETDEV, and on newer kernels to run outside a user namespace";
      this.system.log("warn", `cannot ${messageOf(error)}; IPv4 source routes need ${needs}`);
      return false;
    }
  }

  private commit(): void {
    const { table, selections, tunnel } = this;
    const manet = manetNames(this.system.config());
    const state = JSON.stringify([selections, tunnel, manet]);
    if (state === this.committed) return;
    const marking = { priority: MARKING_PRIORITY };
    const requests = [
      ...table.chain("forwarded", { ...marking, type: "filter", hook: "prerouting" }, markingRules(selections, manet)),
      ...table.chain("local", { ...marking, type: "route", hook: "output" }, markingRules(selections, [])),
    ];
    if (tunnel !== undefined) requests.push(...borderChains(table, [...manet, tunnel, "lo"]));
    withNftables(() => table.commit(requests));
    this.committed = state;
  }
}

function withNftables<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new MachineError(
      `cannot ${messageOf(error)}; routing by DSCP needs Linux 5.12 with nf_tables, and one manetd to a network namespace`,
    );
  }
}
