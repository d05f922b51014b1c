// Runs the seeds that a hunt sends, one at a time.
import { getEachMessage, sendMessage } from "execa";
import { reportFatal } from "../../daemon/input/errors.js";
import { interruption } from "../machine/interruption.js";
import { runSeed, type SeedOrder } from "./seed-runner.js";
import { answerOf } from "./work-answer.js";

const signal = interruption();
const [, , out] = process.argv;
if (out !== undefined) (await import("../report/output-directory.js")).joinOutputLock(out);
try {
  for await (const order of getEachMessage()) await sendMessage(answerOf(await runSeed(order as SeedOrder, signal)));
} catch (error) {
  process.exitCode = reportFatal(error);
}
process.exit();
