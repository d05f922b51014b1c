// The life of one node's daemon: started, signalled, measured, and missed if it goes unasked.
import { closeSync, existsSync, fstatSync, openSync, readSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastLines } from "../../machine/spawn.js";
import { catchesSignal, type Memory, sendSignal, watchForStarvation } from "../../machine/processes.js";
import type { Usage } from "../../model/result.js";
import { formatSeconds } from "../../oracle/story.js";
import type { Launch, PreparedRouter } from "../../routers/driver.js";
import type { TestbedEvents } from "../common/testbed.js";
import type { Daemon, Sandbox } from "./node-runtime.js";
import { DAEMON_VARIABLE, processTracker, ProcessTree } from "./process-tree.js";

/** How much of the end of a log is read. */
const LOG_BYTES = { forCaller: 64 << 20, forFailure: 1 << 20 } as const;

/** For a daemon to stop, or to be ready for a signal. */
const DAEMON_TIMEOUT: Millis = 20_000;

export class DaemonSupervisor {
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
    private readonly environment: Record<string, string>,
    private readonly events: TestbedEvents,
  ) {
    this.logPath = join(directory, "log");
  }

  async start(router: PreparedRouter): Promise<void> {
    const launch = this.writeFiles(router);
    const network = this.sandbox.namespace.identity;
    const environment = { ...this.environment, ...launch.environment, [DAEMON_VARIABLE]: network };
    const started = this.sandbox.start({ launch, environment, logPath: this.logPath }).then((daemon) => {
      this.daemon = daemon;
      if (!this.released) processTracker.track(network, this.processes, daemon.pid);
      const stopWatching = watchForStarvation(daemon.pid, (wait) =>
        this.events.overloaded("routers", `the router of ${this.node} waited ${formatSeconds(wait)} for a processor`),
      );
      void daemon.ended.then((how) => {
        stopWatching();
        if (this.daemon !== daemon) return;
        this.daemon = undefined;
        this.events.failed(
          `the router of ${this.node} (${router.kind}) ${how}; its log ends:\n${lastLines(readTail(this.logPath, LOG_BYTES.forFailure)) || "  (it is empty)"}`,
          this.node,
        );
      });
    });
    this.starting = started.catch(() => undefined);
    await started;
  }

  async stop(how: "stop" | "kill"): Promise<void> {
    await this.starting;
    // The last chance to measure it.
    this.usage();
    const { daemon } = this;
    this.daemon = undefined;
    if (!daemon) return;
    if (how === "stop") {
      signal(daemon, "SIGTERM");
      signal(daemon, "SIGCONT");
      if (await Promise.race([daemon.ended, setTimeout(DAEMON_TIMEOUT, undefined, { ref: false })])) return;
      this.events.warn(`the router of ${this.node} ignored SIGTERM, and was killed`);
    }
    signal(daemon, "SIGKILL");
    await daemon.ended;
  }

  freeze(frozen: boolean): void {
    void this.starting.then(() => this.daemon && signal(this.daemon, frozen ? "SIGSTOP" : "SIGCONT"));
  }

  async reload(router: PreparedRouter): Promise<void> {
    await this.starting;
    this.writeFiles(router);
    // To a daemon that has only just started, SIGHUP would be fatal.
    for (
      const deadline = performance.now() + DAEMON_TIMEOUT;
      this.daemon && !catchesSignal(this.daemon.pid, "SIGHUP");
      await setTimeout(20)
    ) {
      if (performance.now() > deadline)
        throw new Error(`the router of ${this.node} does not handle SIGHUP; restart it instead`);
    }
    if (this.daemon) sendSignal(this.daemon.pid, "SIGHUP");
  }

  /** From now on, its end is no failure, and it is not measured. */
  release(): void {
    this.daemon = undefined;
    this.released = true;
    processTracker.forget(this.sandbox.namespace.identity);
  }

  /** With its descendants. For one that has stopped, memory is as it last was. */
  usage(): Usage | undefined {
    processTracker.scan();
    this.processes.refresh();
    if (this.daemon) this.memory = this.processes.memory() ?? this.memory;
    return this.memory && { cpuSeconds: this.processes.cpuSeconds(), ...this.memory };
  }

  log(): string {
    return readTail(this.logPath, LOG_BYTES.forCaller);
  }

  private writeFiles(router: PreparedRouter): Launch {
    const launch = router.launch(this.directory);
    for (const [name, content] of Object.entries(launch.files)) {
      const path = join(this.directory, name);
      // Some are keys.
      writeFileSync(`${path}.new`, content, { mode: 0o600 });
      renameSync(`${path}.new`, path);
    }
    return launch;
  }
}

function signal({ pid, leadsGroup }: Daemon, name: NodeJS.Signals): void {
  sendSignal(leadsGroup ? -pid : pid, name);
}

// The end of a daemon's log, which may be larger than any string can be.

const NEWLINE = 0x0a;

/** Leaves out a line that the limit has cut, unless there is no other. */
function readTail(path: string, maxBytes: number): string {
  if (!existsSync(path)) return "";
  const file = openSync(path, "r");
  try {
    const { size } = fstatSync(file);
    // With the octet before, which tells whether the first line is whole.
    const buffer = Buffer.allocUnsafe(Math.min(size, maxBytes + 1));
    const tail = buffer.subarray(0, readSync(file, buffer, 0, buffer.length, size - buffer.length));
    if (size <= maxBytes) return tail.toString();
    return tail.toString("utf8", Math.max(0, tail.subarray(0, -1).indexOf(NEWLINE)) + 1);
  } finally {
    closeSync(file);
  }
}
