// The lab's end of the flows on real kernels.
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { HelperProcess } from "../../../machine/helper-process.js";
import type { Namespace } from "../../../machine/namespace.js";
import type { FlowCommand, FlowSpec, RunningFlow } from "../../../model/flow.js";
import { labProgram } from "../../../package.js";
import type { TestbedEvents } from "../../common/testbed.js";
import type { FlowReport, FlowRequest } from "./main.js";

const PROGRAM = labProgram("flow");
const TOLERABLE_LATENESS: Millis = 250;

export class KernelFlows {
  private readonly running = new Set<HelperProcess<FlowRequest, FlowCommand, FlowReport>>();

  constructor(
    private readonly namespaceOf: (node: string) => Namespace,
    private readonly events: TestbedEvents,
  ) {}

  async start(spec: FlowSpec): Promise<RunningFlow> {
    const what = `the ${spec.type} flow from ${spec.from} to ${spec.address}`;
    const pathOf = (node: string): string => this.namespaceOf(node).path;
    const others = spec.group?.nodes.filter((node) => node !== spec.from) ?? [];
    const otherPaths = Object.fromEntries(others.map((node) => [node, pathOf(node)]));
    const request = { spec, receiverPaths: spec.receivers.map(pathOf), otherPaths };
    const helper = new HelperProcess<FlowRequest, FlowCommand, FlowReport>(
      what,
      this.namespaceOf(spec.from),
      PROGRAM,
      request,
    );
    const forget = (): boolean => this.running.delete(helper);
    this.running.add(helper);
    helper.report.then(forget, forget);
    await helper.started;
    return {
      end: (how) => helper.tell(how),
      redirect: (address) => helper.tell({ address }),
      figures: helper.report.then(({ figures, worstLateness }) => {
        if (worstLateness > TOLERABLE_LATENESS && !("untilDelivered" in spec))
          this.events.overloaded(what, `${what} fell up to ${Math.round(worstLateness)} ms behind`);
        return figures;
      }),
    };
  }

  async close(): Promise<void> {
    await Promise.all([...this.running].map((helper) => helper.kill()));
  }
}
