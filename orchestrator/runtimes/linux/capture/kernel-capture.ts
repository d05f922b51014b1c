// The lab's end of the captures on real kernels.
import { messageOf } from "../../../../daemon/input/errors.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { HelperProcess } from "../../../machine/helper-process.js";
import type { Namespace } from "../../../machine/namespace.js";
import type { PlannedInterface } from "../../../model/topology.js";
import { labProgram } from "../../../package.js";
import { createCaptures } from "../../common/pcap-files.js";
import type { TestbedEvents } from "../../common/testbed.js";
import type { CaptureReport, CaptureRequest } from "./main.js";

const PROGRAM = labProgram("capture");

export interface CaptureTarget {
  out: string;
  /** Added to this machine's time of day, to give the controller's. */
  shift: Millis;
}

export class KernelCapture {
  readonly started: Promise<void>;
  private readonly helper: HelperProcess<CaptureRequest, "finish", CaptureReport>;
  private readonly finished: Promise<void>;

  constructor(
    hub: Namespace,
    { out, shift }: CaptureTarget,
    interfaces: readonly PlannedInterface[],
    events: TestbedEvents,
  ) {
    const paths = createCaptures(out, interfaces);
    const ports = interfaces.map(({ port, mtu }) => ({ port, mtu, path: paths.get(port)! }));
    this.helper = new HelperProcess("the capture", hub, PROGRAM, { ports, shift });
    this.started = this.helper.started;
    this.finished = this.helper.report.then(
      ({ warnings, failures }) => {
        for (const warning of warnings) events.warn(warning);
        for (const failure of failures) events.failed(failure);
      },
      (error: unknown) => events.failed(`the captures are incomplete: ${messageOf(error)}`),
    );
  }

  finish(): Promise<void> {
    this.helper.tell("finish");
    return this.finished;
  }
}
