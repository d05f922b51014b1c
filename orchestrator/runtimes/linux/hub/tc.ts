// One `tc` that stays for the life of the hub, since starting a process takes longer than a link may take to change.
import { createInterface } from "node:readline";
import type { Namespace } from "../../../machine/namespace.js";
import { requireProgram } from "../../../machine/programs.js";
import { spawnIn, toolFailure } from "../../../machine/spawn.js";
import { classOf, portName } from "../../../medium/ports.js";
import { isBursty, type LinkSettings } from "../../../model/link-settings.js";
import type { Link, PlannedInterface } from "../../../model/topology.js";
import { netemLoses } from "./fabric.js";

/** tc is silent about success. So each batch ends with a word that it does not know, and has to complain of. */
const END = "end-of-batch";
const FAILURE = /^Command failed /;

export class TcSession {
  private readonly child;
  private readonly errorOutput: AsyncIterator<string, undefined>;

  constructor(namespace: Namespace) {
    const command = [requireProgram("tc"), "-force", "-batch", "-"];
    this.child = spawnIn(namespace, command, { stdout: "ignore", buffer: false });
    this.errorOutput = createInterface({ input: this.child.stderr })[Symbol.asyncIterator]();
  }

  /** One batch at a time. A command that fails does not stop those after it. */
  async run(commands: readonly string[]): Promise<void> {
    if (commands.length === 0) return;
    this.child.stdin.write([...commands, END, ""].join("\n"));
    const said: string[] = [];
    for (;;) {
      const { value: line } = await this.errorOutput.next();
      if (line === undefined) throw toolFailure("tc", said.join("\n") || "it has ended");
      if (FAILURE.test(line) && said.at(-1)?.includes(END)) break;
      said.push(line);
    }
    if (said.some((line) => FAILURE.test(line))) throw toolFailure("tc", said.slice(0, -1).join("\n"));
  }

  async close(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.child;
  }
}

// Queues, as input for `tc -batch`. Each sender that needs one has a class of its own on the receiver's port.

const NO_LIMIT = { rate: 30_000_000_000, frames: 200_000 };

/** A late timer may make up for this much, or fast links would fall short of their rate. */
const BURST_SECONDS = 0.005;

/** htb keeps a burst as a time, and has no room for a long one. */
const LONGEST_BURST_SECONDS = 30;

/** netem's limit counts delayed frames too, so it needs room for the delay's worth of frames of this size. */
const SMALL_FRAME = 256;

const percent = (share: number): string => `${(100 * share).toFixed(6)}%`;
const microseconds = (time: number): string => `${Math.round(1000 * time)}us`;

/** Frames of no class pass straight through. */
export function addRoot(port: PlannedInterface): string {
  return `qdisc add dev ${portName(port)} root handle 1: htb`;
}

/** Puts another queue in its place, which discards what it holds. `setQueue` must follow. */
export function emptyQueue(link: Link): string {
  return `qdisc replace dev ${portName(link.to)} parent 1:${classOf(link)} pfifo limit 0`;
}

export function setQueue(link: Link, netem: boolean): string[] {
  const { to, settings } = link;
  const [device, id] = [portName(to), classOf(link)];
  const rate = Math.round(netem ? NO_LIMIT.rate : settings.rate!);
  const burst = Math.round(
    Math.max(Math.min(to.mtu + 100, (rate / 8) * LONGEST_BURST_SECONDS), (rate / 8) * BURST_SECONDS),
  );
  const leaf = netem ? `netem ${netemOptions(settings)}` : `pfifo limit ${settings.queue}`;
  return [
    `class replace dev ${device} parent 1: classid 1:${id} htb rate ${rate}bit burst ${burst} cburst ${burst} quantum 1514`,
    `qdisc replace dev ${device} parent 1:${id} handle ${id}: ${leaf}`,
  ];
}

/** Zeros are spelt out, because a changed netem keeps the old value of an option that is left out. */
function netemOptions(settings: LinkSettings): string {
  const { loss, delay, jitter, rate, queue, reorder, corrupt } = settings;
  const limit =
    rate === undefined ? NO_LIMIT.frames : queue + Math.ceil((rate * (delay + jitter)) / 8000 / SMALL_FRAME);
  const losing = isBursty(loss)
    ? `gemodel ${[loss.enter, loss.leave, loss.bad, loss.good].map(percent).join(" ")}`
    : `random ${percent(loss.good)}`;
  return [
    `limit ${limit}`,
    `delay ${microseconds(delay)} ${microseconds(jitter)}`,
    `reorder ${percent(reorder)}`,
    `corrupt ${percent(corrupt)}`,
    `rate ${Math.round(rate ?? 0)}bit`,
    ...(netemLoses(settings, true) ? [`loss ${losing}`] : []),
  ].join(" ");
}
