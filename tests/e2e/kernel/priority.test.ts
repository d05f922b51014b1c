import { needsNamespaces } from "../../support/machine.js";
import { existsSync, readFileSync } from "node:fs";
import { getPriority } from "node:os";
import t from "tap";
import { NamespaceRuntime } from "#orchestrator/runtimes/netns.js";
import { scratch } from "../../support/labs.js";
import { until } from "../../support/waiting.js";

/** Of a lab of this size. */
async function startOneDaemon(t, size) {
  const [runtime, directory] = [new NamespaceRuntime(), scratch(t)];
  const [sandbox] = await runtime.build(Array.from({ length: size }), () => directory);
  const site = await sandbox.siteFor({ kind: "sleep" });
  await site.install({ files: {}, command: ["sleep", "600"] });
  const daemon = await site.start({}, "/dev/null");
  t.teardown(async () => {
    process.kill(daemon.pid, "SIGKILL");
    await daemon.ended;
    for (const namespace of runtime.namespaces) namespace.close();
  });
  return daemon.pid;
}

t.test("the daemons of a small lab keep the lab's priority", needsNamespaces, async (t) => {
  t.equal(getPriority(await startOneDaemon(t, 2)), getPriority());
});

t.test("the daemons of a large lab yield to it, as processes and as sessions", needsNamespaces, async (t) => {
  const pid = await startOneDaemon(t, 65);
  t.equal(getPriority(pid), Math.min(19, getPriority() + 9));
  const group = `/proc/${pid}/autogroup`;
  if (existsSync(group)) await until("its session's niceness", () => readFileSync(group, "utf8").includes("nice 9"));
});
