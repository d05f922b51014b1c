// The problems that a router has just now. Each is logged when it begins and when it ends.
import type { Log } from "../protocols/host/context.js";
import type { Problem } from "../protocols/host/problem.js";
import type { Family } from "../wire/address.js";
import type { Events } from "./events.js";

export class Problems {
  private readonly byOwner = new Map<string, readonly Problem[]>();

  constructor(
    private readonly log: Log,
    private readonly events: Events,
  ) {}

  /** Replaces the owner's earlier ones. */
  set(owner: string, problems: readonly Problem[]): void {
    const earlier = this.byOwner.get(owner) ?? [];
    this.byOwner.set(owner, problems);
    for (const { kind, ...fields } of without(earlier, problems)) {
      this.log("info", `no longer a problem: ${fields.message}`, { problem: kind });
      this.events.emit("problem.ended", { problem: kind, ...fields });
    }
    for (const { kind, ...fields } of without(problems, earlier)) {
      this.log("warn", fields.message, { problem: kind });
      this.events.emit("problem.began", { problem: kind, ...fields });
    }
  }

  all(): Problem[] {
    return [...this.byOwner.values()].flat();
  }

  /** Those that put an interface out of use, for one family or for any. */
  on(interfaceName: string, family?: Family): Problem[] {
    return this.all().filter(
      (problem) => problem.interface === interfaceName && (!family || (problem.family ?? family) === family),
    );
  }
}

function without(problems: readonly Problem[], others: readonly Problem[]): Problem[] {
  const messages = new Set(others.map(({ message }) => message));
  return problems.filter(({ message }) => !messages.has(message));
}
