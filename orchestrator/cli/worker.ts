// Runs one scenario of a suite.
import { getOneMessage, sendMessage } from "execa";
import { reportFatal } from "../../daemon/input/errors.js";
import { runScenario } from "../engine/run.js";
import { interruption } from "../machine/interruption.js";
import type { WorkOrder } from "./suite.js";
import { answerOf } from "./work-answer.js";

const { path, options } = (await getOneMessage()) as WorkOrder;
try {
  await sendMessage(await answerOf(() => runScenario(path, { ...options, signal: interruption() })));
} catch (error) {
  process.exitCode = reportFatal(error);
}
process.exit();
