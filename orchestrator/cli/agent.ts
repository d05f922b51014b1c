// The program of the agent's image. Its first argument says which part it plays in a pod.
import { hold } from "../runtimes/kubernetes/keeper.js";

const ROLES: Record<string, (words: string[]) => unknown> = {
  hold,
};

const [role = "", ...words] = process.argv.slice(2);
await ROLES[role]!(words);
