// A running lab as the steps see it: a testbed, what has been done to it, and ways to wait for it.
import { setImmediate } from "node:timers/promises";
import { messageOf } from "../../../daemon/input/errors.js";
import { routeKey } from "../../../daemon/protocols/host/route-key.js";
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { newController } from "../../machine/interruption.js";
import type { CommandResult } from "../../model/result.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Point } from "../../model/wifi.js";
import type { Observation, ObservedNode } from "../../oracle/observation.js";
import { Oracle } from "../../oracle/oracle.js";
import { BOOT_PROTOCOL, KERNEL_PROTOCOL } from "../../oracle/route-table.js";
import { formatSeconds, type Narrator } from "../../oracle/story.js";
import type { Testbed, TestbedEvents } from "../../runtimes/common/testbed.js";
import { type Mobility, placementsAt, radioLinks, withNodeAt } from "../../scenario/mobility.js";
import type { Plan } from "../../scenario/plan.js";
import { Recorder } from "../history/recorder.js";
import { AvailabilityMeter } from "./availability-meter.js";
import { ConfiguredInterfaces, mayConfigure, Routers } from "./routers.js";
import { Flows } from "./flows.js";
import { Journal } from "./journal.js";
import type { LabContext } from "./lab-context.js";
import { LinkStates } from "./link-states.js";
import { Stalls } from "./stalls.js";
import { Subjects } from "./subjects.js";
import { Waits } from "./waits.js";

/** Something has gone wrong beside the steps, and ends the run as a failure. */
export class RunFailure extends Error {
  override name = "RunFailure";
}

/** A part of the lab itself has ended, such as the delay line. That is no verdict on the network. */
export class HelperFailure extends RunFailure {}

/** With a node's name, its daemon has died. */
export type FailureListener = (message: string, node?: string) => void;

export class LabState implements LabContext {
  readonly links: LinkStates;
  readonly routers: Routers;
  readonly flows = new Flows(this);
  readonly journal = new Journal();
  readonly subjects = new Subjects(() => this.elapsed());
  readonly stalls = new Stalls();
  readonly availability = new AvailabilityMeter(this);
  readonly warnings = new Set<string>();
  readonly overloads = new Map<string, string>();
  /** When a route, a link, an interface or a router last changed. */
  lastChangeAt: Millis = -Infinity;
  /** The last change before the present oracle was made. */
  oracleSince: Millis = -Infinity;
  /** How many commands have ended on the nodes. */
  commandsRun = 0;
  /** When the network was first seen to have converged. */
  convergedAt: Millis | undefined;
  timelineDone: Promise<void> = Promise.resolve();
  /** The history for report.html. It begins with the oracle's first check, which is when the network has been built. */
  recorder: Recorder | undefined;
  /** The plan's, with the moves that steps have made. */
  mobility: Mobility | undefined;
  /** The time for which the nodes were last placed. */
  movedAt: Millis = 0;
  private recording = true;
  /** The nodes exist, and can be asked. */
  private nodesConfigured = false;
  private built: Testbed | undefined;
  private controller = newController();
  private readonly waits = new Waits(
    () => this.testbed.clock,
    () => this.signal,
  );
  private onFailure: FailureListener | undefined;
  private readonly everAnnounced = new Set<Prefix>();
  /** By node, as the oracle was last told. */
  private readonly redistributed = new Map<string, string>();
  private readonly configured = new Map<string, ConfiguredInterfaces>();
  private currentOracle: Oracle | undefined;
  private deliveredAsOf: Millis | undefined;
  private mediumWork: Promise<unknown> = Promise.resolve();

  readonly events: TestbedEvents = {
    stamp: () => (this.built ? this.journal.stamp(this.eventTime()) : -Infinity),
    asOf: (time, deliver) => {
      this.deliveredAsOf = time;
      try {
        deliver();
      } finally {
        this.deliveredAsOf = undefined;
      }
    },
    routeChanged: (node, destination, route, place, at) => {
      if (!this.built) return;
      const now = this.eventTime();
      this.stalls.noteChange(this.now());
      if (route && route.protocol !== BOOT_PROTOCOL && route.protocol !== KERNEL_PROTOCOL)
        this.routers.noteAtWork(node);
      // These change which packets the oracle can treat alike.
      if (place.from !== undefined || route?.ties) this.topologyChanged([]);
      if (this.routers.redistributedBy(node).join() !== (this.redistributed.get(node) ?? ""))
        this.topologyChanged([this.plan.nodes.get(node)!]);
      this.currentOracle?.routeChanged(node, destination, now);
      this.availability.routeChanged(destination, now);
      this.journal.noteRoute(now, node, destination, route);
      this.recorder?.noteRoute(at, node, destination, route, place);
      this.changed();
    },
    interfacesChanged: (name) => {
      const node = this.plan.nodes.get(name)!;
      if (!this.built) return;
      this.stalls.noteChange(this.now());
      if (this.nodesConfigured) this.configured.get(name)?.follow(this.testbed.node(name).kernel.interfaces);
      this.built.radios?.interfacesChanged(node.interfaces);
      this.topologyChanged([node]);
    },
    failed: (message, node) =>
      this.fail(node === undefined ? new HelperFailure(message) : new RunFailure(message), node),
    warn: (message) => this.warnings.add(message),
    overloaded: (part, message) => this.overloads.set(part, message),
  };

  constructor(readonly plan: Plan) {
    this.mobility = plan.mobility;
    this.links = new LinkStates(plan);
    this.routers = new Routers(this);
    for (const name of plan.routers.keys()) this.configured.set(name, new ConfiguredInterfaces(plan.nodes.get(name)!));
  }

  /** Ends when the run does. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  get testbed(): Testbed {
    return this.built!;
  }

  attach(testbed: Testbed): void {
    this.built = testbed;
  }

  /** For a lab of which no report will be written. */
  stopRecording(): void {
    this.recording = false;
    this.recorder = undefined;
  }

  now(): Millis {
    return this.testbed.clock.now();
  }

  /** Since the routers were launched. */
  elapsed(): Millis {
    return this.now() - this.journal.startedAt;
  }

  /** Every wait, now and later, throws the first reason that is given. */
  abort(reason: unknown): void {
    this.controller.abort(reason);
  }

  /** Ends the run, with its timeline and movement, and then takes steps again. */
  async reopen(): Promise<void> {
    this.abort(new Error("the run is over"));
    await this.inTurn(() => Promise.resolve());
    await setImmediate();
    this.stopRecording();
    this.controller = newController();
  }

  /** For a lab that stays: what would end a run is told to `onFailure`, and the lab goes on. */
  carryOn(onFailure: FailureListener): void {
    this.onFailure = onFailure;
  }

  /** Something has gone wrong beside the steps. It ends the run, unless the lab carries on. */
  fail(error: unknown, node?: string): void {
    if (!this.onFailure) this.abort(error);
    else if (!this.signal.aborted) this.onFailure(messageOf(error), node);
  }

  /** Runs work beside the steps. If it throws, the lab fails. */
  beside(work: Promise<unknown>): void {
    work.catch((error: unknown) => this.fail(error));
  }

  sleep(duration: Millis): Promise<void> {
    return this.waits.forTime(this.now() + duration);
  }

  /** Waits for work that knows nothing of the run, and gives up on it if the run ends. */
  until<T>(work: Promise<T>): Promise<T> {
    return this.waits.forWork(work);
  }

  /** Until something changes, though not before `earliest`; or until the deadline. */
  nextChange(earliest: Millis, deadline: Millis): Promise<void> {
    return this.waits.forTime(deadline, earliest);
  }

  /** The medium is told after the changes that came before, so that the last word is the one that stays. */
  async changeLinks(change: (links: LinkStates) => void): Promise<void> {
    change(this.links);
    const updates = this.links.takeUpdates();
    if (updates.length === 0) return;
    await this.inTurn(() => this.testbed.setLinks(updates));
    this.testbed.radios?.setLinks(updates);
    this.journal.noteLinks(this.now(), updates);
    this.recorder?.noteLinks(this.now(), updates);
    this.topologyChanged([]);
  }

  /** Puts the nodes where they are at that time. */
  async moveNodes(wanted: Millis): Promise<void> {
    const { mobility } = this;
    // A tick that is late must not undo a step's move.
    const time = (this.movedAt = Math.max(this.movedAt, wanted));
    const placements = mobility ? placementsAt(mobility, time) : [];
    if (placements.length > 0) await this.inTurn(() => this.testbed.place(placements));
    await this.changeLinks((links) => mobility && links.setInRange(radioLinks(mobility, time)));
  }

  /** It stays there, whatever movement it had. */
  moveNode(name: string, to: Point): Promise<void> {
    const now = Math.max(this.movedAt, this.elapsed());
    this.mobility = withNodeAt(this.mobility!, name, to, now);
    return this.moveNodes(now);
  }

  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.mediumWork.then(work);
    this.mediumWork = result.catch(() => undefined);
    return result;
  }

  /** Takes in every event that has happened so far on this machine. */
  sync(): void {
    const asked = this.testbed.caughtUpTo ?? this.now();
    this.testbed.sync();
    this.stalls.caughtUp(asked, this.now());
  }

  /** Waits for the events of other machines, so that `sync` and the oracle are up to date as of this call. */
  async catchUp(): Promise<void> {
    if (this.testbed.catchUp) await this.until(this.testbed.catchUp());
  }

  /** Events that are still queued happened before it, and must not be put down to it. */
  async act<T>(title: string, work: () => Promise<T> | T): Promise<T> {
    this.sync();
    const at = this.journal.noteAction(this.now(), title);
    const done = this.recorder?.noteAction(at, title);
    const result = await work();
    if (done) this.sync();
    done?.();
    return result;
  }

  /** Until the function that it gives is called, what happens to the node's interfaces and addresses is the user's doing. */
  async beginConfiguring(name: string): Promise<() => Promise<void>> {
    const configured = this.configured.get(name);
    await this.catchUp();
    // So that the oracle has seen any address that is about to go.
    this.oracle();
    if (configured) configured.actors++;
    return async () => {
      try {
        if (!this.signal.aborted) await this.testbed.node(name).refresh?.();
      } finally {
        if (configured) configured.actors--;
      }
    };
  }

  async runCommand(name: string, command: readonly string[], timeout: Millis): Promise<CommandResult> {
    const end = mayConfigure(command) ? await this.beginConfiguring(name) : undefined;
    try {
      return await this.testbed.node(name).run(command, timeout, this.signal);
    } finally {
      await end?.();
      this.commandsRun++;
      this.waits.noteChange();
    }
  }

  /** Up to date with the kernels. */
  oracle(): Oracle {
    this.sync();
    if (!this.currentOracle) {
      const observation = this.observe();
      this.currentOracle = new Oracle(observation);
      this.oracleSince = this.lastChangeAt;
      this.nodesConfigured = true;
      if (this.recording) this.recorder ??= new Recorder(this.plan, observation, this.now());
      for (const { sourced = [] } of observation.nodes)
        for (const one of sourced) this.everAnnounced.add(routeKey(one));
      for (const { destinations } of this.currentOracle.families) {
        for (const prefix of destinations.keys()) {
          this.everAnnounced.add(prefix);
          this.recorder?.noteAnnounced(prefix);
        }
      }
    }
    return this.currentOracle;
  }

  narrator(since: Millis | undefined): Narrator {
    const when = since === undefined ? "" : ` after ${formatSeconds(this.now() - since)}`;
    return { when, momentOf: (time) => this.journal.momentOf(time) };
  }

  /** `nodes` are those whose interfaces or routers may have changed. */
  topologyChanged(nodes: Iterable<PlannedNode> = this.plan.nodes.values()): void {
    this.currentOracle = undefined;
    if (this.recorder) for (const node of nodes) this.recorder.noteNode(this.eventTime(), this.observeNode(node));
    if (this.built) this.changed();
  }

  /** Never before the last change, since those who listen take changes in order. */
  private eventTime(): Millis {
    return this.deliveredAsOf === undefined ? this.now() : Math.max(this.deliveredAsOf, this.lastChangeAt);
  }

  private changed(): void {
    this.lastChangeAt = this.eventTime();
    this.availability.unseenSince ??= this.lastChangeAt;
    this.waits.noteChange();
  }

  private observeNode(plan: PlannedNode): ObservedNode {
    const { networks, ...router } = this.routers.observe(plan);
    const redistributed = this.routers.redistributedBy(plan.name);
    this.redistributed.set(plan.name, redistributed.join());
    const { kernel } = this.testbed.node(plan.name);
    const configured = this.configured.get(plan.name)?.list(kernel.interfaces) ?? [];
    return { plan, kernel, configured, ...router, networks: [...networks, ...redistributed] };
  }

  observe(): Observation {
    return {
      nodes: [...this.plan.nodes.values()].map((plan) => this.observeNode(plan)),
      links: this.links.active(),
      settings: this.plan.oracle,
      everAnnounced: this.everAnnounced,
    };
  }
}
