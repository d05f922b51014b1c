// The program of the agent's image. Its first argument says which part it plays in a pod.
import { hold } from "../runtimes/kubernetes/keeper.js";

const ROLES: Record<string, (words: string[]) => unknown> = {
  hold,
  runs: async () => (await import("./cluster/runs-agent.js")).serveRuns(),
};

const [role = "", ...words] = process.argv.slice(2);
await ROLES[role]!(words);
