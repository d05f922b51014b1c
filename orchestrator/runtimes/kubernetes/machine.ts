// One machine of a lab, as the controller knows it: its agent, its nodes, its clock and its files.
import { closeSync, constants, openSync, writeSync } from "node:fs";
import { MachineError, messageOf, writeFailure } from "../../../daemon/input/errors.js";
import { realClock } from "../../../daemon/linux/real-clock.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { NeighborTable } from "../../machine/kernel-limits.js";
import type { PlannedNode } from "../../model/topology.js";
import type { TestbedEvents } from "../common/testbed.js";
import type { AgentJob, AgentPod } from "./agent-job.js";
import { AgentLink } from "./agent-link.js";
import type { Remote } from "./channel.js";
import { ClockOffset } from "./clock-offset.js";
import type { AgentCalls, ControllerCalls, Needs, Piece, Sync } from "./lab-protocol.js";

const FIRST_CLOCK_READINGS = 16;

export class Machine {
  readonly link: AgentLink<AgentCalls>;
  /** Ahead of the controller's. */
  readonly clock = new ClockOffset();
  readonly nodes = new Map<string, PlannedNode>();
  /** The agent's, which holds one for each node. */
  directory = "";
  neighborTables: NeighborTable[] = [];
  /** Where the pieces of `shippedFiles` go. One that could not be written gets no more. */
  files: (string | undefined)[] = [];
  hasMore = false;

  constructor(
    job: AgentJob,
    pod: AgentPod,
    calls: (machine: Machine) => ControllerCalls,
    private readonly events: TestbedEvents,
  ) {
    this.link = new AgentLink(job, pod, calls(this), ({ message }) => events.failed(message));
  }

  get name(): string {
    return this.link.pod.machine;
  }

  get agent(): Remote<AgentCalls> {
    return this.link.remote;
  }

  async open(needs: Needs): Promise<void> {
    await this.link.open("lab");
    this.directory = await this.agent.prepare(needs).catch((error: unknown) => this.blame(error));
    for (let count = 0; count < FIRST_CLOCK_READINGS; count++)
      this.noteReading(realClock.now(), await this.agent.now());
  }

  /** What went wrong there must not be taken for a lack of this machine's. */
  blame(error: unknown): never {
    throw error instanceof MachineError && error !== this.link.loss
      ? new MachineError(`on ${this.name}: ${error.message}`)
      : error;
  }

  async sync(): Promise<Pick<Sync, "at" | "batch">> {
    const asked = realClock.now();
    const { at, batch, pieces, hasMore, neighborTables } = await this.agent.sync();
    this.noteReading(asked, at);
    this.hasMore = hasMore;
    this.neighborTables = neighborTables.map((table) => ({ ...table, machine: this.name }));
    for (const piece of pieces) this.write(piece);
    return { at, batch };
  }

  private noteReading(asked: Millis, reading: Millis): void {
    const now = realClock.now();
    this.clock.note(now, { least: reading - now, most: reading - asked });
  }

  private write({ file, offset, bytes }: Piece): void {
    const path = this.files[file];
    if (path === undefined) return;
    try {
      const descriptor = openSync(path, constants.O_WRONLY | constants.O_CREAT);
      try {
        for (let done = 0; done < bytes.length;) done += writeSync(descriptor, bytes, done, undefined, offset + done);
      } finally {
        closeSync(descriptor);
      }
    } catch (error) {
      this.files[file] = undefined;
      this.events.failed(messageOf(writeFailure(path, error)));
    }
  }
}
