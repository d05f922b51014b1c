// A home for labs that is one test file's alone, and what of this machine can be traced to it.
import { chownSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isOfThisHome, markOfProcess } from "#orchestrator/machine/owner.js";
import { killAll, otherProcesses, readProc } from "#orchestrator/machine/processes.js";
import { manetlab } from "./labs.js";
import { until as untilEvery } from "./waiting.js";

/** It looks often, to catch a command in the middle of its work. */
export const until = (what, condition) => untilEvery(what, condition, 10);

/** Sets MANETLAB_HOME for the whole process. Whatever is in it goes when the test ends. */
export function privateHome(t, { run = manetlab, uid } = {}) {
  const path = (process.env.MANETLAB_HOME = mkdtempSync("/tmp/manetlab-home-"));
  if (uid !== undefined) chownSync(path, uid, uid);
  // Without an engine for the tests, the machine's own is not asked either.
  const DOCKER_HOST = process.env.DOCKER_HOST ?? `unix://${path}/no-engine`;
  const ml = (words, { env, ...options } = {}) => run(words, { env: { DOCKER_HOST, ...env }, ...options });
  const isOurs = (pid) => isOfThisHome(markOfProcess(pid) ?? "") || Boolean(readProc(pid, "environ")?.includes(path));
  const entries = () => readdirSync(path);
  t.teardown(async () => {
    await killAll(isOurs);
    if (entries().length > 0) await ml(["clean"]);
    rmSync(path, { recursive: true, force: true });
  });
  return {
    path,
    ml,
    entries,
    processes: () => otherProcesses().filter(isOurs),
    labs: async () => JSON.parse((await ml(["ls", "--json"])).stdout).labs,
    /** The process that holds a lab, and the lab's directory. */
    holderOf(name) {
      for (const directory of entries().map((entry) => join(path, entry))) {
        try {
          const record = JSON.parse(readFileSync(join(directory, "lab.json"), "utf8"));
          if (record.name === name) return { directory, mark: record.owner, pid: Number(record.owner.split("_")[2]) };
        } catch {
          continue;
        }
      }
      return undefined;
    },
  };
}

/** Asserts how a command ended, and what it said on either stream. */
export function ends(t, { exitCode, stdout, stderr }, wanted, pattern, title) {
  t.match({ exitCode, said: `${stdout}\n${stderr}` }, { exitCode: wanted, said: pattern }, title);
}
