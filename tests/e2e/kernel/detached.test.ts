import { openSync, statSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { readProc } from "#orchestrator/machine/processes.js";
import { ends, privateHome, until } from "../../support/home.js";
import { MANETLAB, QUICK, scenarioFile } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";

const home = privateHome(t);
const { ml } = home;
const PAIR = { version: 1, name: "pair", defaults: { config: QUICK }, links: ["a -- b"] };
const PING = ["ping", "-c1", "-W1", "10.0.0.2"];
const left = () => [...home.entries(), ...home.processes()];
const daemonOf = (node) =>
  home
    .processes()
    .find((pid) => /manetd\.cjs/.test(readProc(pid, "cmdline")) && readProc(pid, "environ").includes(`NODE=${node}\0`));

t.test("a detached lab is entered, changed, questioned and removed", needsNamespaces, async (t) => {
  const file = scenarioFile(t, {
    ...PAIR,
    steps: [{ cut: "a -- b" }],
    timeline: [{ at: "0s", run: { node: "a", command: ["false"] } }],
  });
  const racers = await Promise.all([1, 2].map(() => ml(["up", file, "--runtime", "netns"])));
  const [winner, loser] = racers.sort((one, other) => one.exitCode - other.exitCode);
  ends(t, winner, 0, /pair is up/, "of two that race for a name, one gets it");
  ends(t, loser, 2, /"pair" is up already/, "and the other is refused");
  t.equal(statSync(join(home.holderOf("pair").directory, "lab.sock")).mode & 0o777, 0o600, "the socket is private");

  const script = "manetctl status --json >/dev/null && cat && echo $MANETLAB_NODE >&2 && exit 7";
  const entered = await ml(["exec", "pair", "a", "--", "sh", "-c", script], { input: "hello" });
  t.has(entered, { exitCode: 7, stdout: "hello", stderr: "a" }, "exec has manetctl, the streams and the exit code");

  ends(t, await ml(["step", "pair", "expect: converged"]), 0, /ok .* converged/, "the network converges");
  ends(t, await ml(["set", "pair", "a -> b", "loss=0%", "delay=80ms"]), 0, /delay 80ms/, "set");
  const { stdout } = await ml(["exec", "pair", "a", "--", "ping", "-c1", "-w60", "10.0.0.2"]);
  t.ok(Number(/time=([\d.]+)/.exec(stdout)?.[1]) >= 79, "the scenario's cut was not run, and the link is slow", {
    stdout,
  });
  await ml(["cut", "pair", "a -- b"]);
  const ping = (within) => ml(["step", "pair", JSON.stringify({ run: { node: "a", command: PING }, within })]);
  ends(t, await ping("0s"), 1, /FAIL .* ping/, "nothing crosses a cut link, and a failed step exits with 1");
  await ml(["restore", "pair", "a -- b"]);
  ends(t, await ping("60s"), 0, /ok .* ping/, "restore opens it again");

  process.kill(daemonOf("b"), "SIGKILL");
  const lab = await until("the death is seen", async () => (await home.labs()).find(({ state }) => state !== "up"));
  t.match(
    lab,
    { name: "pair", state: "degraded", deadRouters: ["b"], troubles: [/run false on a/, /router of b .* SIGKILL/] },
    "the lab outlives a failed timeline and a dead daemon, and ls shows both",
  );
  ends(t, await ml(["step", "pair", "start: b"]), 0, /start b/, "the daemon can be started again");
  ends(t, await ml(["ls"]), 0, /^pair +up +netns +2 /m, "and the lab is whole");

  const [node, setting] = await Promise.all([
    ml(["exec", "pair", "c", "--", "true"]),
    ml(["set", "pair", "a -> b", "los=1%"]),
  ]);
  ends(t, node, 2, /no node "c"/, "an unknown node is bad input");
  ends(t, setting, 2, /did you mean "loss"/, "as is an unknown setting");

  const [signalled, abandoned] = [1, 2].map(() =>
    ml(["exec", "pair", "a", "--", "sh", "-c", "echo in; exec sleep 600"]),
  );
  await Promise.all([signalled, abandoned].map(({ stdout }) => new Promise((resolve) => stdout.once("data", resolve))));
  process.kill(signalled.pid, "SIGTERM");
  t.equal((await signalled).exitCode, 143, "a signal to exec reaches the command");
  ends(t, await ml(["down", "pair"]), 0, /pair is down/, "down");
  t.equal((await abandoned).exitCode, 137, "what was running in a node ends with the lab");
  t.same(left(), [], "nothing is left");
});

t.test("a detached lab in containers is entered, changed and removed", needsDocker, async (t) => {
  ends(t, await ml(["up", scenarioFile(t, PAIR), "--runtime", "docker", "--name", "boxed"]), 0, /boxed is up/, "up");
  const script = "manetctl status && ping -c1 10.0.0.2 || exit 9";
  await ml(["step", "boxed", "expect: converged"]);
  ends(t, await ml(["exec", "boxed", "a", "--", "sh", "-c", script]), 0, /olsrv2[^]*1 received/, "exec");
  await ml(["set", "boxed", "a -> b", "loss=100%"]);
  t.not((await ml(["exec", "boxed", "a", "--", ...PING])).exitCode, 0, "set takes effect");
  ends(t, await ml(["down", "boxed"]), 0, /boxed is down/, "down");
  t.same(left(), [], "nothing is left");
});

t.test("up imports what a pipe brings, and runs another daemon on some of its nodes", needsNamespaces, async (t) => {
  const words = ["up", "/dev/stdin", "--name", "piped", "--runtime", "netns", "--router", "babeld", "--mix", "50%"];
  const pipeline = ["-c", 'echo "graph { a -- b }" | "$@"', "sh", process.execPath, MANETLAB, ...words];
  ends(t, await execa("sh", pipeline, { reject: false }), 0, /piped is up[^]*Imported 2 nodes, 1 link/, "up");
  const running = (name) => home.processes().filter((pid) => name.test(readProc(pid, "cmdline") ?? "")).length;
  await until("babeld runs", () => running(/^[^\0]*babeld\0/) > 0);
  t.equal(running(/^[^\0]*node\0.*manetd\.cjs/s), 1, "manetd runs on the other node alone");
  ends(t, await ml(["down", "piped"]), 0, /piped is down/, "down");
});

t.test("up refuses what it cannot do, with the exit codes of run", needsNamespaces, async (t) => {
  const file = scenarioFile(t, PAIR);
  const refusals = [
    [["up", file, "--runtime", "sim"], 2, /simulated lab cannot stand/],
    [["up", file, "--name", "../x"], 2, /not a lab's name/],
    [["up", file, "--pcap"], 2, /unknown option/],
    [
      ["up", "/dev/stdin"],
      2,
      /stdin:2:\d+: .*not a link/,
      { stdin: openSync(scenarioFile(t, "version: 1\nlinks: [a]\n")) },
    ],
    [["up", file, "--runtime", "netns", "--image", "none"], 3, /needs the Docker runtime/],
    [["down", "other"], 2, /no lab "other"/],
  ];
  await Promise.all(
    refusals.map(async ([words, exitCode, pattern, options]) =>
      ends(t, await ml(words, options), exitCode, pattern, pattern.source),
    ),
  );
  t.same(left(), [], "nothing is left");
});
