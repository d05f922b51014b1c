// The child's end of a helper process.
import { messageOf } from "../../daemon/input/errors.js";

export type HelperMessage<Report, Note> = "started" | { report: Report } | { note: Note };

/** `begin` gets the request, and gives the handler of later commands. The lab ends the process when it has reported. */
export function serveHelper<Request, Command, Report, Note = never>(
  begin: (request: Request, report: (report: Report) => void, note: (note: Note) => void) => (command: Command) => void,
): void {
  const send = (message: HelperMessage<Report, Note>): void => void process.send!(message);
  let hear: ((command: Command) => void) | undefined;
  process.on("message", (message) => {
    if (hear) return hear(message as Command);
    hear = begin(
      message as Request,
      (report) => send({ report }),
      (note) => send({ note }),
    );
    send("started");
  });
  process.on("disconnect", () => process.exit());
  process.on("uncaughtException", (error) => {
    process.stderr.write(messageOf(error));
    process.exit(1);
  });
}
