import t from "tap";
import { InputError, MachineError, reportFatal } from "#daemon/input/errors.js";

function report(t, error) {
  const writes = t.capture(process.stderr, "write", () => true);
  const exitCode = reportFatal(error);
  writes.restore();
  return {
    exitCode,
    printed: writes()
      .map(({ args }) => args[0])
      .join(""),
  };
}

t.test("bad input exits 2 and an unsuitable machine 3, with only the message", async (t) => {
  t.strictSame(report(t, new InputError("a.yaml:1:1: wrong")), { exitCode: 2, printed: "a.yaml:1:1: wrong\n" });
  t.strictSame(report(t, new MachineError("run as root")), { exitCode: 3, printed: "run as root\n" });
});

t.test("a fault of our own exits 1, with its stack", async (t) => {
  t.match(report(t, new TypeError("oops")), { exitCode: 1, printed: /^TypeError: oops\n +at / });
  t.strictSame(report(t, "thrown text"), { exitCode: 1, printed: "thrown text\n" });
});
