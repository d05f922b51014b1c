// A program of the lab's own that does one job in a namespace, and reports once. It dies with the lab.
import type { HelperMessage } from "./helper-child.js";
import type { Namespace } from "./namespace.js";
import { spawnLabProgram } from "./spawn.js";

export class HelperProcess<Request extends object, Command extends string | object, Report, Note = never> {
  /** Both reject if the process ends first. */
  readonly started: Promise<void>;
  readonly report: Promise<Report>;
  private readonly child;

  /** `what` names it in an error. */
  constructor(what: string, namespace: Namespace, program: string, request: Request, onNote?: (note: Note) => void) {
    const child = (this.child = spawnLabProgram(namespace, program));
    let reported: { report: Report } | undefined;
    this.report = child.then(({ stderr, signal, exitCode }) => {
      if (reported) return reported.report;
      throw new Error(`${what} ended: ${stderr || (signal ? `killed by ${signal}` : `exited with ${exitCode}`)}`);
    });
    this.started = new Promise((resolve, reject) => {
      this.report.catch(reject);
      child.on("message", (message: HelperMessage<Report, Note>) => {
        if (message === "started") return resolve();
        if ("note" in message) return onNote?.(message.note);
        reported = message;
        child.kill("SIGKILL");
      });
    });
    this.tell(request);
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** A process that has ended hears nothing, which is no error. */
  tell(message: Request | Command): void {
    if (this.child.connected) this.child.send(message, () => undefined);
  }

  async kill(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.child;
  }
}
