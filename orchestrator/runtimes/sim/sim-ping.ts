// Runs a ping command in virtual time. It ends, and exits, as iputils' does.
import type { Timer } from "../../../daemon/protocols/host/context.js";
import { familyOf } from "../../../daemon/wire/address.js";
import { ECHO_HEADER } from "../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { CommandResult } from "../../model/result.js";
import type { PingCommand } from "./ping-command.js";
import type { SimNetwork } from "./sim-flows.js";
import { EchoSocket } from "./sim-sockets.js";
import type { SimStack } from "./sim-stack.js";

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
