// An `nft` that is already running when it is needed, since starting a process takes longer than a link may take to
// change. It commits when its input ends, so each transaction uses one up.
import type { ResultPromise } from "execa";
import type { Namespace } from "../../../machine/namespace.js";
import { requireProgram } from "../../../machine/programs.js";
import { spawnIn, toolFailure } from "../../../machine/spawn.js";

type Waiting = ResultPromise<{ stdout: "ignore" }>;

export class NftStandby {
  private readonly command = [requireProgram("nft"), "--file", "-"];
  private waiting: Waiting | undefined;

  constructor(private readonly namespace: Namespace) {}

  /** One transaction at a time. */
  async commit(statements: readonly string[]): Promise<void> {
    const child = this.waiting ?? this.start();
    this.waiting = undefined;
    child.stdin.end(`${statements.join("\n")}\n`);
    const { failed, stderr, shortMessage } = await child;
    if (failed) throw toolFailure("nft", stderr || (shortMessage ?? ""));
    this.waiting = this.start();
  }

  async close(): Promise<void> {
    this.waiting?.kill("SIGKILL");
    await this.waiting;
  }

  private start(): Waiting {
    return spawnIn(this.namespace, this.command, { stdout: "ignore" });
  }
}
