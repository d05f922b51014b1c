import t from "tap";
import { Parser } from "tap-parser";
import { scratch } from "../../support/labs.js";
import { needsUserModeLinux, runInUserModeLinux } from "../../support/user-mode-linux.js";
import { TSX } from "../../support/typescript.js";

const MODULES = "ipv6 veth sch_netem sch_htb sch_ingress cls_bpf act_gact act_mirred act_skbedit act_skbmod".split(" ");
const SECONDS = 540;

// Each of those kernels has one processor.
t.jobs = 2;

for (const [where, file, modules] of [
  ["on one machine", "netem.suite.ts", MODULES],
  ["through a tunnel", "netem-tunnel.suite.ts", [...MODULES, "vxlan"]],
])
  t.test(`the netem back end is calibrated ${where}, under user-mode-linux`, { ...needsUserModeLinux }, async (t) => {
    t.setTimeout(1000 * (SECONDS + 20));
    // That kernel is slow and keeps no cache, so it runs the compiled source.
    const suite = [...TSX, "--conditions=built", `tests/e2e/serial/${file}`];
    const run = await runInUserModeLinux(suite, { directory: scratch(t), modules, seconds: SECONDS });
    const points = Parser.parse(run.output).flatMap(([event, point]) => (event === "assert" ? [point] : []));
    for (const { ok, skip, name } of points) t.ok(ok && !skip, name);
    t.equal(points[0]?.name, "the lab uses the netem back end", "the suite began by finding netem in the hub");
    if (!t.equal(run.exitCode, 0, "the suite ran to its end")) t.comment(`${run.output}\n${run.console}`);
  });
