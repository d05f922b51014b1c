// A process that tries the kernel's features in namespaces of its own, and prints a TrialReport. Given the word
// "docker", it tries containers too. It is apart from `doctor` because it may have to run in a user namespace, from
// which the host's limits cannot be seen.
import { mkdtempSync, rmSync } from "node:fs";
import { messageOf } from "../../../daemon/input/errors.js";
import { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { startLab } from "../../engine/lab.js";
import { interruption } from "../../machine/interruption.js";
import { createVeth } from "../../machine/veth.js";
import { Namespace } from "../../machine/namespace.js";
import { runTool } from "../../machine/spawn.js";
import { probeCapabilities } from "../../runtimes/linux/hub/capabilities.js";
import { DetachedLab } from "../detached/detached-lab.js";
import type { TrialReport } from "./finding.js";

const DUP_RULES = `add table netdev trial
add chain netdev trial port { type filter hook ingress device "lo" priority 0; policy drop; }
add rule netdev trial port numgen random mod 2 < 1 dup to "lo"
`;

async function attempt(work: () => unknown): Promise<string | null> {
  try {
    await work();
    return null;
  } catch (error) {
    return messageOf(error).split("\n")[0]!;
  }
}

/** With two daemons, so that the pages of Node itself count as shared. */
async function daemonMemory(runtime: "netns" | "docker", signal: AbortSignal): Promise<number | undefined> {
  const home = (process.env.MANETLAB_HOME = mkdtempSync("/tmp/manetlab-doctor-"));
  try {
    const lab = await startLab({ version: 1, name: "doctor", links: ["a -- b"] }, { runtime, signal });
    try {
      const detached = new DetachedLab(lab);
      await detached.daemonsListening();
      const [problem] = detached.status().troubles;
      if (problem) throw new Error(problem.replace(/\s+/g, " "));
      return (await lab.labState.testbed.node("a").usage())?.privateBytes;
    } finally {
      await lab.close();
    }
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

const signal = interruption();
const namespace = Namespace.create();
const netlink = namespace.enter(() => new NetlinkSocket());
const capabilities = await probeCapabilities(namespace);
const tcFailure = (await attempt(() => runTool(namespace, ["tc", "-Version"]))) ?? "the kernel refused it";
const pair = createVeth({ name: "one", mtu: 1500 }, { name: "other", mtu: 1500 });
let privateBytes: number | undefined;
const report: TrialReport = {
  veth: await attempt(() => netlink.perform([pair], "make a veth pair")),
  dup: await attempt(() => runTool(namespace, ["nft", "--file", "-"], DUP_RULES)),
  htb: capabilities.htb ? null : tcFailure,
  netem: capabilities.netem ? null : tcFailure,
  lab: await attempt(async () => (privateBytes = await daemonMemory("netns", signal))),
  ...(process.argv.includes("docker") && { docker: await attempt(() => daemonMemory("docker", signal)) }),
};
process.stdout.write(JSON.stringify({ ...report, privateBytes }), () => process.exit());
