import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { stringify } from "yaml";
import { startLab } from "#orchestrator/api/index.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const MANETLAB = join(ROOT, "dist/lab/manetlab.js");

/** Timers for tests that are about the lab, not about the protocol's defaults. They outlast a stall of 3 s. */
export const QUICK = {
  nhdp: { helloInterval: "400ms", helloHoldTime: "5s" },
  olsrv2: { tcInterval: "1s", tcHoldTime: "6s" },
};

/** A lab that is removed when the test ends. */
export async function labFor(t, runtime, scenario, options = {}) {
  const lab = await startLab(scenario, { runtime, ...options });
  t.teardown(() => lab.close());
  return lab;
}

/** Runs a step, and asserts that it passed. */
export async function passes(t, lab, step) {
  const result = await lab.step(step);
  t.ok(result.passed, result.title, { message: result.message });
  return result;
}

/** Runs scripts in a lab's nodes, and throws if one fails. */
export const shellIn = (lab) => async (node, script) => {
  const { exitCode, output } = await lab.run(node, ["sh", "-ec", script]);
  if (exitCode !== 0) throw new Error(`${script}: ${output}`);
  return output.trim();
};

/** A directory outside the checkout, removed when the test ends. */
export function scratch(t) {
  const directory = mkdtempSync(join(tmpdir(), "manetlab-test-"));
  const remove = () => rmSync(directory, { recursive: true, force: true });
  t.teardown(() => {
    try {
      remove();
    } catch {
      // A daemon is still writing there. Throwing would skip the teardown that ends its lab, and the file would hang.
      process.once("exit", remove);
    }
  });
  return directory;
}

export function scenarioFile(t, scenario, name = "scenario.yaml") {
  const path = join(scratch(t), name);
  writeFileSync(path, typeof scenario === "string" ? scenario : stringify(scenario));
  return path;
}

/** The command line. A failure is a result. */
export function manetlab(words, options = {}) {
  return execa(process.execPath, [MANETLAB, ...words], { reject: false, ...options });
}

/** The command line as `"$@"` in a shell script, for redirections and limits. */
export function inShell(script, words, options = {}) {
  return execa("sh", ["-c", script, "sh", process.execPath, MANETLAB, ...words], { reject: false, ...options });
}
