// The flows that a scenario's steps name, as far as reading can tell.
import type { FlowType } from "../../model/flow.js";

export interface DeclaredFlow {
  type: FlowType;
  /** Of a multicast flow. */
  receivers?: string[];
  /** It is in the timeline and has a duration, so a step can wait for it though it has not begun. */
  awaitable: boolean;
}

export class FlowNames {
  readonly declared = new Map<string, DeclaredFlow>();
  private readonly postponed: (() => void)[] = [];

  /** The timeline is in no order, and is read before the steps, so its references are checked last. */
  postpone(check: () => void): void {
    this.postponed.push(check);
  }

  checkPostponed(): void {
    for (const check of this.postponed.splice(0)) check();
  }
}
