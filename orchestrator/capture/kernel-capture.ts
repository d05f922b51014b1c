// The lab's end of the captures on real kernels.
import { messageOf } from "../../daemon/input/errors.js";
import type { Namespace } from "../machine/namespace.js";
import { labProgram } from "../package.js";
import { Errand } from "../runtimes/linux/errand.js";
import type { TestbedEvents } from "../runtimes/testbed.js";
import type { PlannedInterface } from "../scenario/topology.js";
import type { CaptureOrder, CaptureReport } from "./main.js";
import { createCaptures } from "./pcap-files.js";

const PROGRAM = labProgram("capture");

export class KernelCapture {
  readonly started: Promise<void>;
  private readonly errand: Errand<CaptureOrder, "finish", CaptureReport>;
  private readonly finished: Promise<void>;

  constructor(hub: Namespace, out: string, interfaces: readonly PlannedInterface[], events: TestbedEvents) {
    const paths = createCaptures(out, interfaces);
    const ports = interfaces.map(({ port, mtu }) => ({ port, mtu, path: paths.get(port)! }));
    this.errand = new Errand("the capture", hub, PROGRAM, { ports });
    this.started = this.errand.started;
    this.finished = this.errand.report.then(
      ({ warnings, failures }) => {
        for (const warning of warnings) events.warn(warning);
        for (const failure of failures) events.failed(failure);
      },
      (error: unknown) => events.failed(`the captures are incomplete: ${messageOf(error)}`),
    );
  }

  finish(): Promise<void> {
    this.errand.tell("finish");
    return this.finished;
  }
}
