// The child's end of an errand.
import { messageOf } from "../../../daemon/input/errors.js";

export type ErrandMessage<Report> = "started" | { report: Report };

/** `begin` gets the order, and gives what is to hear each later word. The lab ends the process when it has reported. */
export function serveErrand<Order, Word, Report>(
  begin: (order: Order, report: (report: Report) => void) => (word: Word) => void,
): void {
  const send = (message: ErrandMessage<Report>): void => void process.send!(message);
  let hear: ((word: Word) => void) | undefined;
  process.on("message", (message) => {
    if (hear) return hear(message as Word);
    hear = begin(message as Order, (report) => send({ report }));
    send("started");
  });
  process.on("disconnect", () => process.exit());
  process.on("uncaughtException", (error) => {
    process.stderr.write(messageOf(error));
    process.exit(1);
  });
}
