// The lab's end of the flows on real kernels.
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { HelperProcess } from "../../../machine/helper-process.js";
import type { Namespace } from "../../../machine/namespace.js";
import { type FlowFigures, type FlowSpec, listenersOf, type RunningFlow } from "../../../model/flow.js";
import { labProgram } from "../../../package.js";
import type { TestbedEvents } from "../../common/testbed.js";
import type { FlowNews, FlowOrder, FlowReport, FlowRequest } from "./messages.js";

const PROGRAM = labProgram("flow");
const TOLERABLE_LATENESS: Millis = 250;

/** One machine's part of a flow. A far one has no figures, and goes on until it is killed. */
export interface FlowPart {
  tell(order: FlowOrder): void;
  kill(): Promise<void>;
  figures: Promise<FlowFigures>;
}

export function controlOf(part: Pick<FlowPart, "tell" | "figures">): RunningFlow {
  return { end: (how) => part.tell(how), redirect: (address) => part.tell({ address }), figures: part.figures };
}

export class KernelFlows {
  private readonly running = new Set<HelperProcess<FlowRequest, FlowOrder, FlowReport, FlowNews>>();

  /** `namespaceOf` has none for a node of another machine. A far part's process is in `hub`. */
  constructor(
    private readonly hub: Namespace,
    private readonly namespaceOf: (node: string) => Namespace | undefined,
    private readonly events: TestbedEvents,
  ) {}

  async start(spec: FlowSpec, part: FlowRequest["part"], onNews?: (news: FlowNews) => void): Promise<FlowPart> {
    const what = `the ${spec.type} flow from ${spec.from} to ${spec.address}`;
    const paths = listenersOf(spec).flatMap((node) => {
      const namespace = this.namespaceOf(node);
      return namespace ? [[node, namespace.path] as const] : [];
    });
    const request = { spec, paths: Object.fromEntries(paths), part };
    const place = part === "far" ? this.hub : this.namespaceOf(spec.from)!;
    const helper = new HelperProcess<FlowRequest, FlowOrder, FlowReport, FlowNews>(
      what,
      place,
      PROGRAM,
      request,
      onNews,
    );
    const forget = (): boolean => this.running.delete(helper);
    this.running.add(helper);
    helper.report.then(forget, forget);
    await helper.started;
    return {
      tell: (order) => helper.tell(order),
      kill: () => helper.kill(),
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
