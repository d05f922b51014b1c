// One `tc` that stays for the life of the hub, since starting a process takes longer than a link may take to change.
import { createInterface } from "node:readline";
import type { Namespace } from "../../../machine/namespace.js";
import { requireProgram } from "../../../machine/programs.js";
import { spawnIn, toolFailure } from "../../../machine/spawn.js";

/** tc is silent about success. So each batch ends with a word that it does not know, and has to complain of. */
const END = "end-of-batch";
const FAILURE = /^Command failed /;

export class TcSession {
  private readonly child;
  private readonly complaints: AsyncIterator<string, undefined>;

  constructor(namespace: Namespace) {
    const command = [requireProgram("tc"), "-force", "-batch", "-"];
    this.child = spawnIn(namespace, command, { stdout: "ignore", buffer: false });
    this.complaints = createInterface({ input: this.child.stderr })[Symbol.asyncIterator]();
  }

  /** One batch at a time. A command that fails does not stop those after it. */
  async run(commands: readonly string[]): Promise<void> {
    if (commands.length === 0) return;
    this.child.stdin.write([...commands, END, ""].join("\n"));
    const said: string[] = [];
    for (;;) {
      const { value: line } = await this.complaints.next();
      if (line === undefined) throw toolFailure("tc", said.join("\n") || "it has ended");
      if (FAILURE.test(line) && said.at(-1)?.includes(END)) break;
      said.push(line);
    }
    if (said.some((line) => FAILURE.test(line))) throw toolFailure("tc", said.slice(0, -1).join("\n"));
  }

  async close(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.child;
  }
}
