// The program of the agent's image. Its first argument says which part it plays in a pod.
import { hold } from "../runtimes/kubernetes/keeper.js";

const ROLES: Record<string, (words: string[]) => unknown> = {
  hold,
  runs: async () => (await import("./cluster/runs-agent.js")).serveRuns(),
  waiter: async () => (await import("../runtimes/kubernetes/agent/waiter.js")).installWaiter(),
  lab: async () => (await import("../runtimes/kubernetes/agent/lab-agent.js")).serveLab(),
  enter: async ([file = ""]) => (await import("../tools/detached/enter.js")).enterInPod(file),
  signal: async ([file = "", signal = ""]) => (await import("../tools/detached/enter.js")).signalInPod(file, signal),
};

const [role = "", ...words] = process.argv.slice(2);
await ROLES[role]!(words);
