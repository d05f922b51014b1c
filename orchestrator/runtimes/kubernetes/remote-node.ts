// A node of another machine.
import { basename, join } from "node:path";
import type { SavedCounters } from "../../../daemon/router/host.js";
import type { Address, Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { CommandResult, Usage } from "../../model/result.js";
import type { PlannedInterface, StaticRoute } from "../../model/topology.js";
import type { LiveKernel } from "../../oracle/observation.js";
import type { PreparedRouter } from "../../routers/driver.js";
import type { InterfaceChange, PodEntrance, RealNode } from "../common/testbed.js";
import { logIn, noteConfigs, readLog } from "../linux/daemon-files.js";
import type { ProbedNode } from "../linux/probes/loss.js";
import type { NodeCalls, SentRouter } from "./lab-protocol.js";
import type { Machine } from "./machine.js";

let lastRun = 0;

export class RemoteNode implements RealNode, ProbedNode {
  readonly configs = new Map<string, string>();
  /** The controller's copy. */
  readonly logFile: string;
  hasDaemon = false;

  /** `directory` is the controller's for this node. The agent's has the same base name. */
  constructor(
    private readonly name: string,
    readonly kernel: LiveKernel,
    readonly holder: Machine,
    private readonly directory: string,
    private readonly catchUp: () => Promise<void>,
  ) {
    this.logFile = logIn(directory);
  }

  get machine(): string {
    return this.holder.name;
  }

  /** `isInstalled` says that the agent will write its files. */
  sent(router: PreparedRouter, isInstalled = true): SentRouter {
    const { kind, userDefined, image, setsSysctls, sourceRoutes } = router;
    const launch = router.launch(join(this.holder.directory, basename(this.directory)));
    if (isInstalled) noteConfigs(this.configs, router, launch);
    return { kind, userDefined, image, setsSysctls, sourceRoutes, launch };
  }

  async refresh(): Promise<void> {
    await Promise.all([this.call("refresh"), this.catchUp()]);
  }

  startRouter(router: PreparedRouter): Promise<void> {
    this.hasDaemon = true;
    return this.holder.agent.withRouter(this.name, "startRouter", this.sent(router));
  }

  stopRouter(how: "stop" | "kill"): Promise<void> {
    this.hasDaemon = false;
    return this.call("stopRouter", how);
  }

  freezeRouter(frozen: boolean): Promise<void> {
    return this.call("freezeRouter", frozen);
  }

  reloadRouter(router: PreparedRouter): Promise<void> {
    return this.holder.agent.withRouter(this.name, "reloadRouter", this.sent(router));
  }

  saveCounters(counters: SavedCounters): Promise<void> {
    return this.call("saveCounters", counters);
  }

  loseState(): Promise<void> {
    return this.call("loseState");
  }

  changeInterface({ port }: PlannedInterface, change: InterfaceChange): Promise<void> {
    return this.holder.agent.changeInterface(port, change);
  }

  changeAddress(interfaceName: string, action: "add" | "remove", address: Prefix): Promise<void> {
    return this.call("changeAddress", interfaceName, action, address);
  }

  changeRoute(action: "add" | "remove", route: StaticRoute): Promise<void> {
    return this.call("changeRoute", action, route);
  }

  run(command: readonly string[], timeout: Millis, signal: AbortSignal): Promise<CommandResult> {
    signal.throwIfAborted();
    const [{ agent }, id] = [this.holder, ++lastRun];
    const abort = (): void => void agent.abortRun.asEvent(id);
    signal.addEventListener("abort", abort);
    return agent.run(id, this.name, command, timeout).finally(() => signal.removeEventListener("abort", abort));
  }

  async entranceFor(command: readonly string[]): Promise<PodEntrance> {
    const { agent, link } = this.holder;
    return { pod: link.pod.name, file: await agent.writeEntrance(this.name, command) };
  }

  sendDiscoveryProbe(address: Address): void {
    void this.holder.agent.onNode.asEvent(this.name, "sendDiscoveryProbe", [address]);
  }

  ask(command: string, words?: readonly unknown[]): Promise<unknown> {
    return this.call("ask", command, words);
  }

  usage(): Promise<Usage | undefined> {
    return this.call("usage");
  }

  hasResolved(interfaceName: string, address: Address): Promise<boolean> {
    return this.call("hasResolved", interfaceName, address);
  }

  filtersReversePath(interfaceName: string): Promise<boolean> {
    return this.call("filtersReversePath", interfaceName);
  }

  log(): string {
    return readLog(this.logFile);
  }

  private call<Method extends keyof NodeCalls>(
    method: Method,
    ...args: Parameters<NodeCalls[Method]>
  ): Promise<Awaited<ReturnType<NodeCalls[Method]>>> {
    return this.holder.agent.onNode(this.name, method, args) as Promise<Awaited<ReturnType<NodeCalls[Method]>>>;
  }
}
