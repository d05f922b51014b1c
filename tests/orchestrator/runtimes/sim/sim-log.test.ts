import t from "tap";
import { SimLog } from "#orchestrator/runtimes/sim/sim-log.js";

t.test("a simulated log keeps its last lines, whole and in order", (t) => {
  const log = new SimLog();
  const lines = Array.from({ length: 25_007 }, (_, number) => `línea ${number}\n`);
  for (const line of lines.slice(0, 600)) log.write(line);
  t.equal(log.text(), lines.slice(0, 600).join(""));
  for (const line of lines.slice(600)) log.write(line);
  t.equal(log.text(), lines.slice(-10_007).join(""));
  t.end();
});
