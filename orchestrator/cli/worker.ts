// Runs one scenario of a suite.
import { getOneMessage, sendMessage } from "execa";
import { loadPlan } from "../engine/load-plan.js";
import { interruption } from "../machine/interruption.js";
import { attemptPlan } from "../tools/run.js";
import type { WorkRequest } from "./suite.js";
import { answerOf } from "./work-answer.js";

const { path, options } = (await getOneMessage()) as WorkRequest;
const signal = interruption();
if (options.out !== undefined) (await import("../report/output-directory.js")).joinOutputLock(options.out);
const ending = await loadPlan(path, options).then(
  (plan) => attemptPlan(plan, { ...options, signal }),
  (error: unknown) => ({ error }),
);
// A parent that has been killed hears nothing.
if (process.connected) await sendMessage(answerOf(ending));
process.exit();
