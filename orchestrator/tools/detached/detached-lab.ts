// A lab that stays: it outlives what would fail a run, remembers it, and answers requests.
import type { Readable } from "node:stream";
import { InputError } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Lab } from "../../engine/lab.js";
import type { StepResult } from "../../model/result.js";
import type { Awaitable, RealTestbed } from "../../runtimes/common/testbed.js";
import { noSuchNode } from "../../scenario/references.js";
import { Broadcast } from "./broadcast.js";
import { networkStatus, pathsBetween } from "./inspection.js";
import type { LabStatus, NodeEntrance, Replies, Request } from "./protocol.js";

const FAILURES_KEPT = 20;
const START_TIMEOUT: Millis = 60_000;
const START_POLL: Millis = 50;

export class DetachedLab {
  private readonly deadRouters = new Set<string>();
  private readonly broadcast: Broadcast;
  private troubles: string[] = [];

  /** Before the routers are launched, since one may die at once. */
  constructor(readonly lab: Lab) {
    this.broadcast = new Broadcast(lab.labState);
    lab.labState.carryOn((message, node) => this.noteFailure(message, node));
  }

  get testbed(): RealTestbed {
    return this.lab.labState.testbed as RealTestbed;
  }

  answer(request: Request): Awaitable<Replies[keyof Replies]> | Readable {
    const { labState } = this.lab;
    switch (request.command) {
      case "status":
        return this.status();
      case "nodes":
        return this.whenCaughtUp(() => ({
          ...this.status(),
          ...networkStatus(labState, this.deadRouters),
          directory: this.testbed.directory.path,
        }));
      case "path":
        return this.whenCaughtUp(() => pathsBetween(labState, request.from, request.to));
      case "enter":
        return this.entrance(request.node, [request.program, ...request.words]);
      case "step":
        return this.step(request.step);
      case "watch":
        return this.broadcast.watch();
    }
  }

  status(): LabStatus {
    this.forgetRevived();
    const { warnings, overloads } = this.lab.labState;
    return {
      deadRouters: [...this.deadRouters],
      troubles: this.troubles,
      warnings: [...overloads.values(), ...warnings],
    };
  }

  /** Of the daemons that died before the lab was detached. */
  noteDeaths(): void {
    const { labState, plan } = this.lab;
    for (const name of plan.routers.keys()) {
      const state = labState.routers.stateOf(name);
      if ((state === "running" || state === "frozen") && !this.testbed.node(name).hasDaemon)
        this.noteFailure(`the router of ${name} died during the run`, name);
    }
  }

  /** So that `manetctl` works as the very next command. */
  async daemonsListening(): Promise<void> {
    const { labState, plan } = this.lab;
    const deadline = labState.now() + START_TIMEOUT;
    for (const [name, { kind }] of plan.routers) {
      while (kind === "manetd" && labState.routers.stateOf(name) === "running") {
        if (await this.lab.ask(name, "status").catch(() => undefined)) break;
        if (labState.now() > deadline) return labState.events.warn(`the router of ${name} was slow to start`);
        await labState.sleep(START_POLL);
      }
    }
  }

  /** A lab that has lost a machine still tells what it knows, and the loss is among its troubles. */
  private async whenCaughtUp<T>(look: () => T): Promise<T> {
    await this.lab.labState.catchUp().catch(() => undefined);
    return look();
  }

  private async entrance(name: string, command: string[]): Promise<NodeEntrance> {
    if (!this.lab.plan.nodes.has(name)) throw new InputError(noSuchNode(name, this.lab.plan));
    // Nothing tells when the program ends, so from now on what happens to its interfaces is the user's doing.
    await this.lab.labState.beginConfiguring(name);
    return { pid: process.pid, ...(await this.testbed.node(name).entranceFor(command)) };
  }

  private step(written: unknown): Promise<StepResult> {
    return this.lab.step(written as object).finally(() => this.forgetRevived());
  }

  private forgetRevived(): void {
    for (const name of this.deadRouters)
      if (this.lab.labState.routers.stateOf(name) !== "stopped") this.deadRouters.delete(name);
  }

  /** A daemon that has died counts as killed: the oracle expects no routes of it, and `start` brings it back. */
  private noteFailure(message: string, name: string | undefined): void {
    this.troubles = [...this.troubles, message].slice(-FAILURES_KEPT);
    const { plan, labState } = this.lab;
    const node = name === undefined ? undefined : plan.nodes.get(name);
    if (!node || labState.routers.stateOf(node.name) === "stopped") return;
    this.deadRouters.add(node.name);
    labState.beside(labState.routers.stop(node, "kill"));
  }
}
