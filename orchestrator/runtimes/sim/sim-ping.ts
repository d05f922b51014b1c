// Runs a ping command in virtual time. It ends, and exits, as iputils' does.
import { parseArgs } from "node:util";
import { MachineError } from "../../../daemon/input/errors.js";
import type { Timer } from "../../../daemon/protocols/host/context.js";
import { type Address, familyOf, isAddress, isRoutable, parsePrefix } from "../../../daemon/wire/address.js";
import { ECHO_HEADER } from "../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { CommandResult } from "../../model/result.js";
import type { SimNetwork } from "./sim-flows.js";
import { EchoSocket } from "./sim-sockets.js";
import { isLoopback, type SimStack } from "./sim-stack.js";

/** Each ping on a node has its own identifier, so that it takes no late reply to another for its own. */
const pingsRun = new WeakMap<SimStack, number>();
const EXIT = { answered: 0, unanswered: 1, error: 2 } as const;
const UNREACHABLE = { ipv4: "Destination Host Unreachable", ipv6: "Destination unreachable: Address unreachable" };
const LINES_KEPT = 10_000;

export interface PingRun {
  from: string;
  command: PingCommand;
  timeout: Millis;
  signal: AbortSignal;
}

export function runSimPing(network: SimNetwork, { from, command, timeout, signal }: PingRun): Promise<CommandResult> {
  const { clock } = network;
  const stack = network.stackOf(from);
  const { address, count, deadline, replyTimeout, interval, size, quiet } = command;
  signal.throwIfAborted();
  if (stack.sourceFor(address) === undefined)
    return Promise.resolve({ exitCode: EXIT.error, output: "ping: connect: Network is unreachable\n" });

  return new Promise((resolve) => {
    const lines = [`PING ${address} (${address}) ${size} data bytes`];
    pingsRun.set(stack, (pingsRun.get(stack) ?? 0) + 1);
    const socket = new EchoSocket(stack, { address, port: pingsRun.get(stack)! % 0x1_0000 });
    const answered = new Set<number>();
    const timers: Partial<Record<"next" | "deadline" | "timeout", Timer>> = {};
    let [sent, slowest, over] = [0, 0, false];

    const exit = (exitCode: number | undefined): void => {
      over = true;
      socket.close();
      for (const timer of Object.values(timers)) timer.cancel();
      signal.removeEventListener("abort", kill);
      resolve({ exitCode, output: `${lines.join("\n")}\n` });
      network.wakeLab();
    };
    const kill = (): void => exit(undefined);
    const conclude = (): void => {
      const loss = Number(((100 * (sent - answered.size)) / sent).toPrecision(6));
      lines.push("", `--- ${address} ping statistics ---`);
      lines.push(`${sent} packets transmitted, ${answered.size} received, ${loss}% packet loss`);
      const needed = deadline < Infinity && count < Infinity ? count : 1;
      exit(answered.size >= needed ? EXIT.answered : EXIT.unanswered);
    };
    const hear = (sequence: number, taken: Millis): void => {
      if (over) return;
      const line = `${ECHO_HEADER + size} bytes from ${address}: icmp_seq=${sequence + 1} time=${taken.toFixed(3)} ms`;
      if (!quiet && lines.length < LINES_KEPT) lines.push(answered.has(sequence) ? `${line} (DUP!)` : line);
      slowest = Math.max(slowest, taken);
      if (answered.add(sequence).size >= count) conclude();
    };
    const send = (): void => {
      const [sequence, sentAt] = [sent++, clock.now()];
      socket.send(sequence, new Uint8Array(size), () => hear(sequence, clock.now() - sentAt));
      // With a deadline, the count is of replies, and requests go on until they have come.
      if (sent < count || deadline < Infinity) return void (timers.next = clock.after(interval, send));
      const wait = answered.size > 0 ? Math.max(interval, 2 * slowest) : replyTimeout;
      if (wait < Infinity) timers.next = clock.after(wait, conclude);
    };

    let errors = 0;
    socket.onUnreachable = (reporter, sequence) => {
      if (!quiet && lines.length < LINES_KEPT)
        lines.push(`From ${reporter} icmp_seq=${sequence} ${UNREACHABLE[familyOf(address)]}`);
      if (++errors + answered.size >= count || deadline < Infinity) conclude();
    };

    signal.addEventListener("abort", kill);
    if (deadline < Infinity) timers.deadline = clock.after(deadline, conclude);
    timers.timeout = clock.after(timeout, kill);
    send();
  });
}

// The one command that the simulator knows: a plain ping, with the flags of iputils.

const FORM = "ping [-4|-6] [-cN] [-WN] [-wN] [-iN] [-sN] [-q] [-n] ADDRESS";
const LARGEST_SIZE = 65_507;
const SHORTEST_INTERVAL: Millis = 1;

const flag = { type: "boolean" } as const;
const value = { type: "string" } as const;
const OPTIONS = { 4: flag, 6: flag, q: flag, n: flag, c: value, W: value, w: value, i: value, s: value };

export interface PingCommand {
  address: Address;
  /** These three are Infinity where there is no limit. */
  count: number;
  deadline: Millis;
  /** How long the last request is waited for, if no other was answered. */
  replyTimeout: Millis;
  interval: Millis;
  size: number;
  quiet: boolean;
}

/** Throws a MachineError for any other command. */
export function readPingCommand([program, ...words]: readonly string[]): PingCommand {
  const command = program === "ping" ? readWords(words) : undefined;
  if (command) return command;
  const what = program === "ping" ? `this ping, only "${FORM}"` : `"${program}"`;
  throw new MachineError(`the simulator cannot run ${what}; use --runtime netns or docker`);
}

function readWords(args: string[]): PingCommand | undefined {
  let parsed;
  try {
    parsed = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch {
    return undefined;
  }
  const { values, positionals } = parsed;
  const address = positionals.length === 1 ? parsePrefix(positionals[0]!) : undefined;
  if (address === undefined || positionals[0]!.includes("/") || !isAddress(address)) return undefined;
  if (!(isRoutable(address) || isLoopback(address)) || values[familyOf(address) === "ipv4" ? 6 : 4]) return undefined;
  const { c, W = "10", w = "0", i = "1", s = "56" } = values;
  const wellFormed = [c ?? "1", w, s].every((text) => /^\d+$/.test(text)) && [W, i].every((t) => /^\d*\.?\d+$/.test(t));
  if (!wellFormed || args.some((word) => word.startsWith("--"))) return undefined;
  const command = {
    address,
    count: Number(c ?? Infinity),
    deadline: 1000 * Number(w) || Infinity,
    replyTimeout: 1000 * Number(W) || Infinity,
    interval: 1000 * Number(i),
    size: Number(s),
    quiet: values.q ?? false,
  };
  return command.count > 0 && command.interval >= SHORTEST_INTERVAL && command.size <= LARGEST_SIZE
    ? command
    : undefined;
}
