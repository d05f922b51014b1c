// An agent's part of a lab: the testbed of a local run, for some of the nodes, at the controller's call.
import { join } from "node:path";
import { MachineError } from "../../../../daemon/input/errors.js";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import { requireOpenFiles } from "../../../machine/kernel-limits.js";
import { LabDirectory } from "../../../machine/lab-directory.js";
import { canMakeNamespaces } from "../../../machine/namespace.js";
import { tunProblem } from "../../../machine/tun.js";
import { serveController } from "../keeper.js";
import type { AgentCalls, ControllerCalls, Preparing } from "../lab-protocol.js";
import { recreate } from "../surroundings.js";
import { LabShare } from "./lab-share.js";
import { runningCalls } from "./running-calls.js";

export function serveLab(): Promise<void> {
  return serveController<ControllerCalls>((controller): AgentCalls => {
    const directory = new LabDirectory({ name: "share", runtime: "kubernetes", nodes: 0 });
    let share: LabShare;
    const preparing: Preparing = {
      prepare({ surroundings, tun }) {
        if (!canMakeNamespaces())
          throw new MachineError(
            "a privileged pod may not make network namespaces; use a machine that runs runc or crun",
          );
        const lack = tun && tunProblem();
        if (lack) throw new MachineError(`${lack.detail}: ${lack.remedy}`);
        recreate(surroundings);
        process.chdir(surroundings.cwd);
        return directory.path;
      },
      now: () => realClock.now(),
      async build(request) {
        requireOpenFiles(request.nodes.filter(([, machine]) => machine === request.machine).length);
        share = new LabShare(request, directory, join(directory.path, "captures"), controller);
        await share.build();
        return share.testbed.backend;
      },
    };
    return { ...preparing, ...runningCalls(() => share, controller) };
  });
}
