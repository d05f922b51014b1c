// Runs one scenario of a suite.
import { getOneMessage, sendMessage } from "execa";
import { InputError, MachineError, reportFatal } from "../../daemon/input/errors.js";
import { runScenario } from "../lab/run.js";
import { interruption } from "../machine/interruption.js";
import type { WorkAnswer, WorkOrder } from "./suite.js";

const answer = (given: WorkAnswer): Promise<void> => sendMessage(given);
const { path, options } = (await getOneMessage()) as WorkOrder;
try {
  await answer({ result: await runScenario(path, { ...options, signal: interruption() }) });
} catch (error) {
  if (error instanceof MachineError) await answer({ unrun: error.message });
  else if (error instanceof InputError) await answer({ badInput: error.message });
  else process.exitCode = reportFatal(error);
}
process.exit();
