// What the benchmarks of whole networks read from a lab, and from the machine.
import { cpus } from "node:os";
import { findProgram } from "#orchestrator/machine/programs.js";
import { mean } from "../statistics.js";

/** Those that this machine can run. */
export function daemonsHere(runtime) {
  const peers = { olsrd2: process.env.MANETLAB_OLSRD2, babeld: findProgram("babeld") };
  return ["manetd", ...Object.keys(peers).filter((name) => peers[name] && runtime !== "sim")];
}

/** Means over the routers. The simulator has no processes, and so gives only the traffic. */
export async function readRouters({ plan, labState }) {
  const names = [...plan.routers.keys()];
  const traffic = await labState.testbed.controlTraffic();
  const usages = names.map((name) => labState.testbed.node(name).usage());
  return {
    at: labState.now(),
    bytes: mean(names.map((name) => traffic.get(name).bytes)),
    cpuSeconds: mean(usages.map((usage) => usage?.cpuSeconds)),
    megabytes: mean(usages.map((usage) => usage?.privateBytes)) / 1e6,
  };
}

/** From two of `readRouters`. */
export function ratesBetween(before, after) {
  const seconds = (after.at - before.at) / 1000;
  return {
    bytes: (after.bytes - before.bytes) / seconds,
    cpu: (60_000 * (after.cpuSeconds - before.cpuSeconds)) / seconds,
    memory: after.megabytes,
  };
}

/** Gives a function for the share of the machine's processors that has been in use since this call. */
export function watchLoad() {
  const idle = () => mean(cpus().map(({ times }) => times.idle));
  const [idleBefore, began] = [idle(), performance.now()];
  return () => Math.max(0, 1 - (idle() - idleBefore) / (performance.now() - began));
}

/** Three digits, or all of a whole part that has more. */
export function formatFigure(figure) {
  if (figure === Infinity) return "never";
  if (!Number.isFinite(figure)) return "-";
  return figure >= 100 || figure === 0 ? figure.toFixed(0) : figure.toPrecision(3);
}
