import { messageOf } from "../../input/errors.js";
import type { Millis } from "../../wire/time-value.js";
import type { Closable } from "../host/closable.js";
import type { ProtocolContext } from "../host/context.js";
import type { Device } from "../host/device.js";
import { Alarm } from "./timers.js";
import { WarnOnceLog } from "./warn-once-log.js";

const RETRY_DELAY: Millis = 1000;

export interface DeviceUser<Part> {
  /** Throws if the interface cannot be used just now. */
  open(device: Device): Part;
  /** For the log, before the reason why `open` failed. */
  subject(interfaceName: string): string;
  /** Must call `follow` again. */
  retry(): void;
}

/** Keeps something open on each of some interfaces, as they go down, come up, and are made anew. */
export class PerDevice<Part extends Closable> {
  readonly open = new Map<string, Part>();
  private readonly indices = new WeakMap<Part, number>();
  private readonly warnings: WarnOnceLog;
  private readonly retry: Alarm;

  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "log">,
    private readonly user: DeviceUser<Part>,
  ) {
    this.warnings = new WarnOnceLog(context.log);
    this.retry = new Alarm(context.clock, () => user.retry());
  }

  /** Gives whether anything was opened. What no longer `suits` its interface is opened afresh. */
  follow(wanted: readonly Device[], suits: (part: Part, device: Device) => boolean = () => true): boolean {
    const devices = wanted.filter(({ up }) => up);
    for (const [name, part] of this.open) {
      const device = devices.find((one) => one.name === name && one.index === this.indices.get(part));
      if (device && suits(part, device)) continue;
      part.close();
      this.open.delete(name);
    }
    return devices.filter((device) => !this.open.has(device.name) && this.attach(device)).length > 0;
  }

  retryLater(): void {
    this.retry.noLaterThan(this.context.clock.now() + RETRY_DELAY);
  }

  private attach(device: Device): boolean {
    let problem: string | undefined;
    try {
      const part = this.user.open(device);
      this.open.set(device.name, part);
      this.indices.set(part, device.index);
    } catch (error) {
      problem = messageOf(error);
      this.retryLater();
    }
    this.warnings.note(problem, this.user.subject(device.name));
    return problem === undefined;
  }
}
