import { fstatSync, writeFileSync } from "node:fs";
import { codeOf, ExitCode, reasonOf } from "./errors.js";

/** As a shell reports death by SIGPIPE. */
const READER_LEFT = 141;

/**
 * After a failed write the command cannot exit with 0. It goes on unless `onFailure` ends it, since it may have a lab to
 * remove. A reader that leaves early, as `head` does, gets no message.
 */
export function guardStandardOutput(onFailure?: () => void): void {
  const { stdout, stderr } = process;
  // Node takes a short write to a file for a whole one, and that is how a disk fills up.
  if (fstatSync(stdout.fd).isFile())
    stdout._write = (piece: Buffer, _, done) => {
      try {
        writeFileSync(stdout.fd, piece);
      } catch (error) {
        return done(error as Error);
      }
      done();
    };
  stderr.on("error", () => undefined);
  stdout.on("error", () => undefined);
  stdout.once("error", (error) => {
    const readerLeft = codeOf(error) === "EPIPE";
    if (!readerLeft) stderr.write(`cannot write to standard output: ${reasonOf(error)}\n`);
    process.on("exit", () => (process.exitCode ||= readerLeft ? READER_LEFT : ExitCode.UNSUITABLE_MACHINE));
    onFailure?.();
  });
}
