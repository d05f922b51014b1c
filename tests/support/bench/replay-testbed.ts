// A cluster's testbed with a recorded stream in place of its agents. The launch and each change of links begin the
// stream's next phase, on the real clock, and from there the bytes take the way that an agent's do.
import { EventEmitter } from "node:events";
import { closeSync, openSync, readSync } from "node:fs";
import { realClock } from "#daemon/linux/real-clock.js";
import { Channel } from "#orchestrator/runtimes/kubernetes/channel.js";
import { KernelMirror } from "#orchestrator/runtimes/kubernetes/kernel-mirror.js";
import { ownCpuSeconds } from "../processor-time.js";

const POLL = 20;

export class ReplayTestbed {
  runtime = "kubernetes";
  backend = "replay";
  clock = realClock;
  /** The longest that a batch waited to be applied. */
  worstDelay = 0;
  /** How many each call of `sendProbes` had. All of them arrive. */
  probes = [];
  /** For each phase that is over: how long it took, and the process's time in that. */
  played = [];

  /** `phases` has the frames of each as time, agent, position and length. The first is the kernels as they were built. */
  constructor(plan, events, path, { agents, phases }) {
    this.plan = plan;
    this.file = openSync(path, "r");
    this.phases = [...phases];
    this.mirror = new KernelMirror(plan.nodes.values());
    this.inputs = Array.from({ length: agents }, () => {
      const [input, backlog] = [new EventEmitter(), this.mirror.newBacklog()];
      const kernels = (batch) => backlog.add(batch, -this.phase.start);
      return { input, channel: new Channel(input, { write() {} }, { kernels }, { seconds: Infinity }) };
    });
    this.events = events;
  }

  async open() {
    this.begin();
    await this.catchUp();
    this.mirror.events = this.events;
    this.timer = setInterval(() => void this.catchUp(), POLL);
  }

  begin() {
    if (this.phase && this.phase.next < this.phase.frames.length)
      throw new Error("a step passed before its routes came");
    this.phase = { frames: this.phases.shift(), next: 0, start: realClock.now(), cpu: ownCpuSeconds() };
  }

  async catchUp() {
    const { phase } = this;
    const [cut, first] = [realClock.now(), phase.next];
    for (; phase.next < phase.frames.length && phase.start + phase.frames[phase.next][0] <= cut; phase.next++) {
      const [, agent, position, length] = phase.frames[phase.next];
      const bytes = Buffer.allocUnsafe(length);
      readSync(this.file, bytes, 0, length, position);
      this.inputs[agent].input.emit("data", bytes);
    }
    const last = phase.next;
    // The channel calls its functions some microtasks later.
    await new Promise(setImmediate);
    this.mirror.applyUpTo(cut, realClock.now());
    this.caughtUpTo = Math.max(cut, this.caughtUpTo ?? cut);
    if (last === first) return;
    this.worstDelay = Math.max(this.worstDelay, realClock.now() - phase.start - phase.frames[first][0]);
    if (last === phase.frames.length)
      this.played.push({ seconds: (realClock.now() - phase.start) / 1000, cpuSeconds: ownCpuSeconds() - phase.cpu });
  }

  node(name) {
    return {
      kernel: this.mirror.kernelOf(this.plan.nodes.get(name)),
      startRouter: async () => {
        if (!this.launched) this.begin();
        this.launched = true;
      },
      changeAddress() {},
      usage() {},
      log: () => "",
    };
  }

  async setLinks() {
    if (this.launched) this.begin();
  }

  async sendProbes(probes) {
    this.probes.push(probes.length);
    return probes.map(() => ({ trail: [] }));
  }

  sync() {}
  drive = (work) => work;
  neighborTables = () => [];
  radioMetrics = async () => [];
  controlTraffic = async () => new Map();
  async finishCapture() {}

  async close() {
    clearInterval(this.timer);
    for (const { channel } of this.inputs) channel.close(new Error("the replay is over"));
    closeSync(this.file);
  }
}
