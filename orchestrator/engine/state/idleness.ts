// Where the oracle asks for little or nothing, a daemon that does nothing would pass. This asks for a sign of work.
import type { Census } from "../../oracle/census.js";
import type { LabState } from "./lab-state.js";
import type { Refutation } from "./waiting.js";

/** Why the network has not converged although the oracle finds no fault, if it has not. */
async function whyIdle(labState: LabState, census: Census): Promise<string | undefined> {
  const { required, optional, delivered, members } = census;
  const connected = required + optional;
  if (connected > 0 && delivered === connected) return undefined;
  const { plan, routers, journal } = labState;
  if (plan.routers.size === 0) return connected > 0 && delivered === 0 ? "no pair is delivered" : undefined;
  const isRunning = (name: string): boolean => routers.stateOf(name) === "running";
  if (![...plan.routers.keys()].some(isRunning)) return "no router is running";
  // A daemon vouches only for its own part of the network.
  const parts = connected > 0 ? members.filter(({ length }) => length > 1) : [members.flat()];
  // The lab's own drivers start routing daemons, and one that works on demand may fairly be silent.
  const evident = (name: string): boolean =>
    !routers.of(name)!.userDefined || (delivered > 0 && journal.routeChanges.has(name));
  const doubtful = parts.map((part) => part.filter(isRunning)).filter((part) => part.length > 0 && !part.some(evident));
  if (doubtful.length === 0) return undefined;
  const sent = await labState.testbed.controlTraffic();
  const idle = doubtful.find((part) => part.every((name) => !sent.get(name)?.packets));
  return idle && `no daemon in the part of the network that has ${idle[0]} has sent a packet or delivered a pair`;
}

/** For a step that asks that the whole network works. */
export async function refuteIfIdle(labState: LabState, census: Census): Promise<Refutation | undefined> {
  const idle = await whyIdle(labState, census);
  return idle === undefined ? undefined : ({ when }) => ({ message: `nothing is at work${when}: ${idle}`, faults: [] });
}
