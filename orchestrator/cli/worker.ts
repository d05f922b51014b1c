// Runs one scenario of a suite.
import { getOneMessage, sendMessage } from "execa";
import { attemptPlan } from "../engine/run.js";
import { interruption } from "../machine/interruption.js";
import { loadPlan } from "../scenario/resolve.js";
import type { WorkOrder } from "./suite.js";
import { answerOf } from "./work-answer.js";

const { path, options } = (await getOneMessage()) as WorkOrder;
const signal = interruption();
if (options.out !== undefined) (await import("../report/output-directory.js")).joinOutputLock(options.out);
const ending = await loadPlan(path, options).then(
  (plan) => attemptPlan(plan, { ...options, signal }),
  (error: unknown) => ({ error }),
);
// A parent that has been killed hears nothing.
if (process.connected) await sendMessage(answerOf(ending));
process.exit();
