// Runs the scenarios that a suite or a seed hunt sends, one at a time.
import { getEachMessage, sendMessage } from "execa";
import { reportFatal } from "../../daemon/input/errors.js";
import { interruption } from "../machine/interruption.js";
import { answerOf } from "../tools/work-answer.js";
import { tuneHeap } from "./heap.js";
import { attempt, type WorkRequest } from "./runner.js";

tuneHeap();
const signal = interruption();
const [, , out] = process.argv;
if (out !== undefined) (await import("../report/output-directory.js")).joinOutputLock(out);
try {
  for await (const request of getEachMessage()) {
    const ending = await attempt(request as WorkRequest, signal);
    // A parent that has been killed hears nothing.
    if (process.connected) await sendMessage(answerOf(ending));
  }
} catch (error) {
  process.exitCode = reportFatal(error);
}
process.exit();
