import { existsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { readProc } from "#orchestrator/machine/processes.js";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { privateHome, until } from "../../support/home.js";
import { MANETLAB, QUICK, ROOT, scenarioFile, scratch } from "../../support/labs.js";
import { needsNamespaces, needsRoot } from "../../support/machine.js";
import { isInconclusive, readJson, readText } from "../../support/out-files.js";

const home = privateHome(t);
const NETNS = ["--runtime", "netns", "--backend", "nftables"];

/** It converges, makes the file `reached`, and goes on with `steps`. */
function scenario(t, ...steps) {
  const reached = join(scratch(t), "reached");
  const opening = [{ expect: "converged" }, { run: { node: "a", command: ["touch", reached] } }];
  const links = [{ link: "a -- b", delay: "1ms" }];
  return { reached, file: scenarioFile(t, { defaults: { config: QUICK }, links, steps: [...opening, ...steps] }) };
}

async function killDelayLine(reached) {
  await until("the lab is in its steps", () => existsSync(reached));
  const line = home.processes().find((pid) => readProc(pid, "cmdline")?.includes("lab/delay-line.js"));
  process.kill(line, "SIGKILL");
}

function hasNodeFiles(t, out) {
  t.match(readText(out, "nodes/a.log"), "is symmetric");
  t.match(readText(out, "nodes/a.routes"), "10.0.0.2/32");
}

t.test("a log that is larger than any string is kept whole", needsNamespaces, async (t) => {
  const out = scratch(t);
  // One more step, for a disk that needs longer than the scenario waits.
  const written = '  - { run: { node: c, command: [sh, -c, "test -e $MANETD_STATE_DIR/done"] }, within: 600s }\n';
  const file = scenarioFile(t, readText(ROOT, "tests/fixtures/verdict/large-log.yaml") + written);
  t.hasStrict(await home.ml(["run", file, "--runtime", "netns", "--out", out]), { exitCode: 0, stderr: "" });
  t.equal(readJson(out, "result.json").passed, true);
  t.equal(statSync(join(out, "nodes/c.log")).size, 540_000_000);
  t.match(readText(out, "report.html"), "The rest is in nodes/c.log.</p><pre>debug: a line of a talkative daemon\n");
});

t.test("SIGTERM leaves logs, routes, captures and a report", needsNamespaces, async (t) => {
  const [out, { file, reached }] = [scratch(t), scenario(t, { wait: "600s" })];
  const run = home.ml(["run", file, ...NETNS, "--out", out, "--pcap"]);
  await until("the lab is in its steps", () => existsSync(reached));
  run.kill("SIGTERM");
  t.equal((await run).exitCode, 143);
  isInconclusive(t, out, "interrupted by SIGTERM");
  hasNodeFiles(t, out);
  t.ok(statSync(join(out, "nodes/a@eth0.pcap")).size > 100);
  t.same(home.entries(), []);
});

t.test("a helper process that dies is no verdict on the network", needsNamespaces, async (t) => {
  const [out, { file, reached }] = [scratch(t), scenario(t, { wait: "600s" })];
  const run = home.ml(["run", file, ...NETNS, "--out", out]);
  await killDelayLine(reached);
  t.match(await run, { exitCode: 3, stdout: /the delay line ended[^]*INCONCLUSIVE/ });
  isInconclusive(t, out, "the delay line ended");
  hasNodeFiles(t, out);
});

t.test("nor is it a failure that a hunt or a search has found", needsNamespaces, async (t) => {
  const out = scratch(t);
  const hunted = scenario(t, { wait: "600s" });
  const hunt = home.ml(["run", hunted.file, ...NETNS, "--seeds", "4..4", "--out", out]);
  await killDelayLine(hunted.reached);
  t.match(await hunt, { exitCode: 3, stdout: "no seed of 4..4 fails, but 1 seed had no verdict" });
  t.hasStrict(readJson(out, "seeds.json"), { passed: false, failedSeed: undefined, inconclusiveSeeds: [4] });
  const shrunk = scenario(t, { wait: "600s" });
  const search = home.ml(["shrink", shrunk.file, ...NETNS, "--retries", "0"]);
  await killDelayLine(shrunk.reached);
  t.match(await search, { exitCode: 3, stdout: /^$/, stderr: "there is no failure to shrink" });
});

t.test("a tool that breaks in the middle of a run leaves the results so far", needsNamespaces, async (t) => {
  const cuts = Array.from({ length: 4 }, () => [{ cut: "a -- b" }, { restore: "a -- b" }]).flat();
  const [out, tools, { file, reached }] = [scratch(t), scratch(t), scenario(t, ...cuts)];
  const script = `#!/bin/sh\nif [ -e ${reached} ]; then echo out of order >&2; exit 1; fi\nexec ${requireProgram("nft")} "$@"\n`;
  writeFileSync(join(tools, "nft"), script, { mode: 0o755 });
  const run = await home.ml(["run", file, ...NETNS, "--out", out], { env: { PATH: `${tools}:${process.env.PATH}` } });
  t.match(run, { exitCode: 3, stderr: /^nft failed: out of order/ });
  isInconclusive(t, out, "nft failed: out of order");
  t.match(readText(out, "nodes/a.log"), "is symmetric");
});

t.test("captures that would fill the disk leave room for the other results", needsRoot, async (t) => {
  const [out, kept] = [scratch(t), scratch(t)];
  const flow = { name: "f", type: "udp", from: "a", to: "b", interval: "1ms", size: 1200, for: "3s" };
  const file = scenarioFile(t, { links: ["a -- b"], steps: [{ expect: "converged" }, { flow }] });
  const script = `mount -t tmpfs -o size=2m none ${out}; "$@"; status=$?; cp -r ${out}/. ${kept}; exit $status`;
  const command = [process.execPath, MANETLAB, "run", file, "--runtime", "sim", "--pcap", "--out", out];
  t.equal((await execa("unshare", ["-m", "sh", "-c", script, "sh", ...command], { reject: false })).exitCode, 3);
  t.match(readJson(kept, "result.json"), { inconclusive: true, failure: /is incomplete: the disk is nearly full/ });
  t.ok(existsSync(join(kept, "report.html")));
});
