// Where the oracle asks for little or nothing, a daemon that does nothing would pass. This asks for a sign of work.
import type { Census } from "../../oracle/census.js";
import type { LabState } from "./lab-state.js";

/** Why the network has not converged although the oracle finds no fault, if it has not. */
export async function whyIdle(
  labState: LabState,
  { required, optional, delivered }: Census,
): Promise<string | undefined> {
  const connected = required + optional;
  if (connected > 0 && delivered === connected) return undefined;
  const { plan, routers, journal } = labState;
  if (plan.routers.size === 0) return connected > 0 && delivered === 0 ? "no pair is delivered" : undefined;
  const running = [...plan.routers].filter(([name]) => routers.stateOf(name) === "running");
  if (running.length === 0) return "no router is running";
  // The lab's own drivers start routing daemons, and one that works on demand may fairly be silent.
  if (running.some(([name, { kind }]) => kind !== "command" || journal.routeChanges.has(name))) return undefined;
  const sent = await labState.testbed.controlTraffic();
  if (running.some(([name]) => (sent.get(name)?.packets ?? 0) > 0)) return undefined;
  return "no daemon has sent a packet or changed a route";
}
