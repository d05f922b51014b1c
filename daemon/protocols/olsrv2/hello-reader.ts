// OLSRv2's part in each HELLO that NHDP receives (RFC 7181 §15.3).
import type { HelloExtension } from "../nhdp/extension.js";
import type { Hello } from "../nhdp/messages.js";
import type { DualStack } from "./dual-stack.js";
import { applyOlsrv2Hello, type Olsrv2Hello, readOlsrv2Hello } from "./hello-input.js";
import type { LocalRouter } from "./local-router.js";
import type { NeighborStates } from "./neighbor-state.js";

export class HelloReader {
  /** NHDP hands over the same object for a HELLO that repeats the last. */
  private readings = new WeakMap<Hello, Olsrv2Hello>();

  constructor(
    private readonly router: LocalRouter,
    private readonly states: NeighborStates,
    private readonly dualStack: DualStack,
    private readonly metricType: number,
    private readonly changed: () => void,
  ) {}

  /** What a HELLO means depends on which addresses are ours. */
  forgetReadings(): void {
    this.readings = new WeakMap();
  }

  readonly inspect: HelloExtension["inspect"] = (hello, { interfaceName }) => {
    const { states } = this;
    const read = this.readings.get(hello) ?? this.read(hello, interfaceName);
    return (sender) => {
      this.dualStack.noteHello(sender.link, hello);
      if (read ? applyOlsrv2Hello(states, sender, read) : states.forgetLink(sender.link)) this.changed();
    };
  };

  private read(hello: Hello, interfaceName: string): Olsrv2Hello | undefined {
    const { router, metricType } = this;
    const { local } = this.states.neighborhood;
    const receiving = local.addressesOf(interfaceName);
    const read = readOlsrv2Hello(hello, { router, receiving, all: local.addresses, metricType });
    if (read) this.readings.set(hello, read);
    return read;
  }
}
