// The one command that the simulator knows: a plain ping, with the flags of iputils.
import { parseArgs } from "node:util";
import { MachineError } from "../../../daemon/input/errors.js";
import { type Address, familyOf, isAddress, isRoutable, parsePrefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { isLoopback } from "./sim-stack.js";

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
