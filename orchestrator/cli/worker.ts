// Runs the scenarios that a suite, a hunt, a sweep or a pod's agent sends, one at a time.
import { getEachMessage, sendMessage } from "execa";
import { reportFatal } from "../../daemon/input/errors.js";
import { interruption } from "../machine/interruption.js";
import { answerOf } from "../tools/work-answer.js";
import { tuneHeap } from "./heap.js";
import { attempt, type WorkerMessage, type WorkRequest } from "./runner.js";

tuneHeap();
const signal = interruption();
const [, , out] = process.argv;
if (out !== undefined) (await import("../report/output-directory.js")).joinOutputLock(out);

/** A parent that has been killed hears nothing. */
async function send(message: WorkerMessage): Promise<void> {
  if (process.connected) await sendMessage(message);
}

try {
  for await (const request of getEachMessage()) {
    const ending = await attempt(request as WorkRequest, signal, (told) => void send({ told }));
    await send(answerOf(ending));
  }
} catch (error) {
  process.exitCode = reportFatal(error);
}
process.exit();
