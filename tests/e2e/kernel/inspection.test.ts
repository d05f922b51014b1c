// status, logs and path, on a detached lab; and a failed run that becomes one.
import t from "tap";
import { readProc } from "#orchestrator/machine/processes.js";
import { manetlab, QUICK, scenarioFile, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { readText } from "../../support/out-files.js";
import { until } from "../../support/waiting.js";

t.test("a detached lab shows its daemons, their logs and their routes", needsNamespaces, async (t) => {
  const env = { MANETLAB_HOME: scratch(t) };
  const ml = (...words) => manetlab(words, { env });
  const json = async (...words) => JSON.parse((await ml(...words, "--json")).stdout);
  const file = scenarioFile(t, {
    name: "seen",
    routers: { idle: { command: ["sh", "-c", "echo idling on {{ node }}; exec sleep 1000"] } },
    defaults: { config: QUICK },
    nodes: { c: { networks: ["192.0.2.0/24"] }, d: { router: "none" } },
    links: ["a -- b -- c"],
  });
  await ml("up", file, "--runtime", "netns");
  t.teardown(() => ml("down", "seen"));
  t.match(await ml("step", "seen", "expect: converged"), { exitCode: 0 });

  const { nodes, faults } = await json("status", "seen");
  const b = nodes.find(({ node }) => node === "b");
  t.has(b, { router: "manetd", state: "running", addresses: ["10.0.0.4", "fd00::4"] });
  t.match(readProc(b.pid, "environ"), "MANETLAB_NODE=b\0");
  t.equal(faults, undefined);
  t.match((await ml("status", "seen")).stdout, new RegExp(`b +manetd +running +${b.pid} [^]*no fault`));

  const hopsOf = ({ paths }) => paths.map(({ hops }) => hops.map(({ node }) => node).join(""));
  t.same(hopsOf(await json("path", "seen", "a", "c")), ["abc", "abc"]);
  t.same(hopsOf(await json("path", "seen", "a", "192.0.2.7")), ["abc"]);
  t.match(await ml("path", "seen", "a", "c"), {
    exitCode: 0,
    stdout: /is delivered\n.*\na +manetd +10.0.0.1\S* via 10.0.0.4/,
  });
  t.match(await ml("path", "seen", "a", "d"), { exitCode: 1, stdout: "a -> d (IPv4)" });
  for (const words of [
    ["path", "seen", "a", "e"],
    ["logs", "seen", "e"],
    ["status", "unseen"],
  ])
    t.match(await ml(...words), { exitCode: 2, stderr: /no (node|lab)/ });

  t.match((await ml("logs", "seen", "a")).stdout, /^(?!a: ).*is symmetric/m);
  const following = ml("logs", "seen", "-f");
  let followed = "";
  following.stdout.on("data", (piece) => (followed += piece));
  await until("it has caught up", () => /^b: .*is symmetric/m.test(followed));
  await ml("step", "seen", "{ restart: b, router: idle }");
  await until("it has the new line", () => followed.includes("b: idling on b\n"));
  const after = await json("status", "seen");
  t.has(after.nodes.at(-1), { router: "idle", state: "running" });
  t.match(after.faults, /route|black hole/);
  await ml("down", "seen");
  t.match(await following, { exitCode: 0 });
});

t.test("--keep leaves a lab up only if it fails, and that lab takes steps", needsNamespaces, async (t) => {
  const [env, out] = [{ MANETLAB_HOME: scratch(t) }, scratch(t)];
  const ml = (...words) => manetlab(words, { env });
  const run = (more, ...words) => {
    const file = scenarioFile(t, { name: "kept", defaults: { config: QUICK }, links: ["a -- b"], ...more });
    return ml("run", file, "--runtime", "netns", "--keep", ...words);
  };
  t.teardown(() => ml("down", "kept"));
  t.match(await run({}), { exitCode: 0, stdout: /ok .*converged[^]*PASSED kept in \S+ s$/ });
  t.match(await run({}, "--runtime", "sim"), { exitCode: 2 });
  t.equal((await ml("ls")).stdout, "no labs");

  const dying = { nodes: { b: { router: { command: ["sh", "-c", "sleep 1; exit 7"] } } } };
  t.match(await run(dying, "--out", out), { exitCode: 1, stdout: /exited with 7[^]*FAILED kept.*\nkept is up/ });
  t.match(JSON.parse(readText(out, "result.json")), { passed: false, repeat: /scenario\.yaml/ });
  t.match((await ml("status", "kept")).stdout, /b +command +dead[^]*a +manetd +running/);
  t.match(await run({}), { exitCode: 2, stderr: "is up already" });
  t.match(await ml("step", "kept", "{ start: b, router: manetd }"), { exitCode: 0 });
  t.match(await ml("step", "kept", "expect: converged"), { exitCode: 0 });
  t.match(await ml("down", "kept"), { exitCode: 0 });
  t.equal((await ml("ls")).stdout, "no labs");
});
