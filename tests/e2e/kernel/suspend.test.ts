// The machine is not suspended. The daemon is stopped, with a monotonic clock that stands still meanwhile.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { askDaemon } from "#daemon/management/control-client.js";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { labFor, QUICK, ROOT, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { until } from "../../support/waiting.js";

t.test("time spent suspended counts", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", {
    families: ["ipv4"],
    defaults: { config: QUICK },
    nodes: { a: { router: "none" } },
    links: ["a -- b"],
  });
  const directory = scratch(t);
  const [config, socket] = [join(directory, "manetd.json"), join(directory, "control")];
  writeFileSync(config, JSON.stringify(QUICK));
  const program = ["--require", join(ROOT, "tests/support/shifting-clocks.cjs"), join(ROOT, "dist/bin/manetd.cjs")];
  const flags = ["--config", config, "--state-dir", directory, "--socket", socket, "eth0"];
  const { namespace } = lab.labState.testbed.node("a").network;
  const daemon = spawnIn(namespace, [process.execPath, ...program, ...flags], {});
  t.teardown(() => daemon.kill("SIGKILL"));
  const routed = () => lab.routes("a").some(({ protocol }) => protocol === 138);
  const uptime = async () => (await askDaemon(socket, "status")).uptimeSeconds;
  await until("a routes to b", routed);

  const [uptimeBefore, began] = [await uptime(), performance.now()];
  daemon.kill("SIGSTOP");
  await lab.act({ kill: "b" });
  await lab.wait(QUICK.nhdp.helloHoldTime);
  daemon.kill("SIGCONT");
  // A clock that had missed the sleep would stay behind for ever.
  const caughtUp = async () => {
    const passed = (performance.now() - began) / 1000;
    return (await uptime()) - uptimeBefore > passed - 1;
  };
  t.ok(await until("its clock has the time asleep", caughtUp));
  t.ok(await until("its route has expired", () => !routed()));
});
