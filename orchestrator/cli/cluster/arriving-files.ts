// A run's files as they come from a pod. None has its name until all are here, so a try that is lost leaves nothing.
import { appendFileSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { MachineError, writeFailure } from "../../../daemon/input/errors.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { temporaryBeside } from "../../machine/files.js";
import { writeNewFile } from "../../report/output.js";
import type { Piece } from "./runs-agent.js";

export class ArrivingFiles {
  private readonly reserved: ReadonlySet<string>;
  private readonly temporaries = new Map<string, string>();

  /** They are put in place in the order of `names`. */
  constructor(
    private readonly directory: string,
    names: readonly string[],
  ) {
    this.reserved = new Set(names);
  }

  add({ name, bytes }: Piece): void {
    if (!this.reserved.has(name))
      throw new MachineError(
        `a pod sent ${JSON.stringify(name)}, which is no file of the run; check the agent's image`,
      );
    try {
      // Not in the file's own folder, which a lost try would leave behind.
      const temporary = entryOf(this.temporaries, name, () => temporaryBeside(join(this.directory, "any")));
      mkdirSync(dirname(temporary), { recursive: true });
      appendFileSync(temporary, bytes);
    } catch (error) {
      throw writeFailure(join(this.directory, name), error);
    }
  }

  keep(): void {
    for (const name of this.reserved) {
      const arrived = this.temporaries.get(name);
      if (arrived !== undefined) writeNewFile(this.directory, name, (temporary) => renameSync(arrived, temporary));
    }
  }

  /** Removes what has not been kept. */
  discard(): void {
    for (const temporary of this.temporaries.values()) rmSync(temporary, { force: true });
  }
}
