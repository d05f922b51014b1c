// Installs, moves and removes routes as manetd does, and prints the times as JSON.
import { setFlagsFromString } from "node:v8";
import { supportedFlags } from "#daemon/cli/v8-flags.js";
import { bareRouter, GATEWAYS, hostRoutes } from "../bare-router.js";
import { ownCpuSeconds } from "../processor-time.js";

setFlagsFromString(supportedFlags().join(" "));

const [family, count] = process.argv.slice(2);
const router = bareRouter();

function time(length, nextHop) {
  const routes = hostRoutes(family, length, nextHop);
  const [began, cpu] = [performance.now(), ownCpuSeconds()];
  router.reconciler.setRoutes("bench", routes);
  const taken = { seconds: (performance.now() - began) / 1000, cpuSeconds: ownCpuSeconds() - cpu };
  const found = router.installed();
  if (found.length !== length || found.some(({ nextHops }) => nextHops[0].gateway !== nextHop))
    throw new Error(`the kernel does not have the ${length} routes that were asked for`);
  return taken;
}

const [first, second] = GATEWAYS[family];
console.log(
  JSON.stringify({ install: time(Number(count), first), move: time(Number(count), second), remove: time(0) }),
);
router.close();
