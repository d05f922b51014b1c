// The life of one node's daemon: started, signalled, measured, and missed if it goes unasked.
import { setTimeout } from "node:timers/promises";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { readTail } from "../../machine/files.js";
import { lastLines } from "../../machine/spawn.js";
import { catchesSignal, type Memory, sendSignal, watchForStarvation } from "../../machine/processes.js";
import type { Usage } from "../../model/result.js";
import { formatSeconds } from "../../oracle/story.js";
import type { PreparedRouter } from "../../routers/driver.js";
import type { TestbedEvents } from "../common/testbed.js";
import { logIn, noteConfigs, readLog } from "./daemon-files.js";
import type { Daemon, NodeEnvironment, Sandbox, Site } from "./node-runtime.js";
import { DAEMON_VARIABLE, processTracker, ProcessTree } from "./process-tree.js";

/** How much of the end of its log is read when a daemon has died. */
const LOG_BYTES = 1 << 20;

/** For a daemon to stop, or to be ready for a signal. */
const DAEMON_TIMEOUT: Millis = 20_000;

const POLL_PAUSE: Millis = 20;

export class DaemonSupervisor {
  /** Of the daemon that the node has now, running or not. */
  site: Site;
  /** The last text of each config file that a daemon here has had, by its key in `configFiles`. */
  readonly configs = new Map<string, string>();
  private daemon: Daemon | undefined;
  /** Settles when a start that is under way has given `daemon` its value. */
  private starting: Promise<unknown> = Promise.resolve();
  private readonly processes = new ProcessTree();
  private memory: Memory | undefined;
  private released = false;
  readonly logPath: string;

  constructor(
    private readonly node: string,
    private readonly sandbox: Sandbox,
    private readonly directory: string,
    private readonly environment: NodeEnvironment,
    private readonly events: TestbedEvents,
  ) {
    this.logPath = logIn(directory);
    this.site = sandbox.host;
  }

  /** Of its first process, while that runs. */
  get pid(): number | undefined {
    return this.daemon?.pid;
  }

  async install(router: PreparedRouter): Promise<void> {
    const launch = router.launch(this.directory);
    noteConfigs(this.configs, router, launch);
    const site = await this.sandbox.siteFor(router, launch);
    await site.install(launch);
    this.site = site;
  }

  async start(router: PreparedRouter): Promise<void> {
    const started = this.launch(router);
    this.starting = started.catch(() => undefined);
    await started;
  }

  /** Resolves when none of its processes is left, be they what a daemon that died has left. */
  async stop(how: "stop" | "kill"): Promise<void> {
    await this.starting;
    // The last chance to measure it.
    this.usage();
    const { daemon } = this;
    this.daemon = undefined;
    if (how === "stop" && daemon) {
      const deadline = performance.now() + DAEMON_TIMEOUT;
      for (const pid of this.living()) for (const signal of ["SIGTERM", "SIGCONT"] as const) sendSignal(pid, signal);
      await Promise.race([daemon.ended, setTimeout(DAEMON_TIMEOUT, undefined, { ref: false })]);
      while (this.living().length > 0 && performance.now() < deadline) await setTimeout(POLL_PAUSE);
      if (this.living().length > 0) this.events.warn(`the router of ${this.node} ignored SIGTERM, and was killed`);
    }
    for (; this.signalAll("SIGKILL") > 0; await setTimeout(POLL_PAUSE)) await daemon?.ended;
    await daemon?.ended;
  }

  freeze(frozen: boolean): void {
    void this.starting.then(() => this.daemon && this.signalAll(frozen ? "SIGSTOP" : "SIGCONT"));
  }

  async reload(router: PreparedRouter): Promise<void> {
    await this.starting;
    await this.install(router);
    // SIGHUP would be fatal to a daemon that has only just started, and to a script that only wraps one.
    for (const deadline = performance.now() + DAEMON_TIMEOUT; this.daemon; await setTimeout(POLL_PAUSE)) {
      const listeners = this.living().filter((pid) => catchesSignal(pid, "SIGHUP"));
      for (const pid of listeners) sendSignal(pid, "SIGHUP");
      if (listeners.length > 0) return;
      if (performance.now() > deadline)
        throw new Error(`the router of ${this.node} does not handle SIGHUP; restart it instead`);
    }
  }

  /** From now on, its end is no failure, and it is not measured. */
  release(): void {
    this.daemon = undefined;
    this.released = true;
    processTracker.forget(this.sandbox.namespace.identity);
  }

  /** With its descendants. For one that has stopped, memory is as it last was. */
  usage(): Usage | undefined {
    const cpuSeconds = this.cpuSeconds();
    if (this.daemon) this.memory = this.processes.memory() ?? this.memory;
    return this.memory && { cpuSeconds, ...this.memory };
  }

  cpuSeconds(): number {
    processTracker.scan();
    this.processes.refresh();
    return this.processes.cpuSeconds();
  }

  log(): string {
    return readLog(this.logPath);
  }

  private async launch(router: PreparedRouter): Promise<void> {
    await this.install(router);
    if (this.released) return;
    const network = this.sandbox.namespace.identity;
    const daemon = await this.site.start({ ...this.environment, [DAEMON_VARIABLE]: network }, this.logPath);
    if (this.released) return;
    this.daemon = daemon;
    processTracker.track(network, this.processes, daemon);
    const stopWatching = watchForStarvation(daemon.pid, (wait) =>
      this.events.overloaded("routers", `the router of ${this.node} waited ${formatSeconds(wait)} for a processor`),
    );
    void daemon.ended.then((how) => {
      stopWatching();
      if (this.daemon !== daemon) return;
      this.daemon = undefined;
      const detached = how === "exited with 0" && this.living().length > 0;
      const hint = detached ? " and left others running, but a daemon must stay in the foreground" : "";
      const log = lastLines(readTail(this.logPath, LOG_BYTES)) || "  (it is empty)";
      this.events.failed(`the router of ${this.node} (${router.kind}) ${how}${hint}; its log ends:\n${log}`, this.node);
    });
  }

  private living(): number[] {
    processTracker.scanNow();
    return this.processes.living();
  }

  /** Looks again until it finds no more, since one may fork meanwhile. Gives how many there were. */
  private signalAll(signal: NodeJS.Signals): number {
    const reached = new Set<number>();
    for (let before = -1; before < reached.size;) {
      before = reached.size;
      for (const pid of this.living()) {
        if (!reached.has(pid)) sendSignal(pid, signal);
        reached.add(pid);
      }
    }
    return reached.size;
  }
}
