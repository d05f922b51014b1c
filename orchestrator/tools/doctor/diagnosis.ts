// What this machine can do, found by trying. The result is the format of `doctor --json`.
import { readFileSync } from "node:fs";
import { freemem } from "node:os";
import { execa } from "execa";
import { canMakeNamespaces } from "../../machine/namespace.js";
import {
  FILES_PER_NODE,
  neighborLimit,
  neighborRemedy,
  nodesThatFit,
  OPEN_FILES_REMEDY,
  openFilesLimit,
} from "../../machine/kernel-limits.js";
import { findProgram, remedyFor } from "../../machine/programs.js";
import { tunProblem } from "../../machine/tun.js";
import { canMakeUserNamespace, PRIVILEGE_REMEDY, privilegePrefix } from "../../machine/user-namespace.js";
import type { RuntimeName } from "../../model/result.js";
import { labProgram } from "../../package.js";
import { dockerHost, findEngine } from "../../runtimes/docker/engine.js";
import { NETEM_MODULES } from "../../runtimes/linux/hub/capabilities.js";
import type { Finding, TrialReport } from "./finding.js";

const TRIAL = labProgram("trial");

export interface Diagnosis {
  version: 1;
  runtimes: Record<Exclude<RuntimeName, "kubernetes">, boolean>;
  findings: Finding[];
}

type Lack = "limited" | "missing";

const TOOLS: [name: string, lack: Lack, purpose: string][] = [
  ["nft", "missing", "the medium"],
  ["nsenter", "missing", "running programs on nodes"],
  ["setpriv", "missing", "ending programs with their lab"],
  ["unshare", "limited", "labs without root"],
  ["tc", "limited", "netem, and link rates in the kernel"],
  ["ping", "limited", "scenarios that ping"],
  ["ip", "limited", "looking around in a node"],
];

const FEATURES: [key: "veth" | "dup" | "htb" | "netem", name: string, lack: Lack, purpose: string, modules: string][] =
  [
    ["veth", "veth", "missing", "the nodes' interfaces", "veth"],
    ["dup", "nftables netdev dup", "missing", "the nftables back end", "nf_tables nft_dup_netdev nft_numgen"],
    ["htb", "htb", "limited", "link rates in the kernel", "sch_htb"],
    ["netem", "netem", "limited", "delay in the kernel, where a user-space delay line now stands in", NETEM_MODULES],
  ];

export async function diagnose(): Promise<Diagnosis> {
  const privileged = canMakeNamespaces();
  const userNamespaces = await canMakeUserNamespace();
  const engine = await findEngine();
  const trial =
    privileged || userNamespaces ? await runTrial(typeof engine !== "string") : "no namespace could be made";
  const report = typeof trial === "string" ? undefined : trial;
  const netns = report?.lab === null;
  const findings: Finding[] = [
    ...privileges(privileged, userNamespaces),
    ...TOOLS.map(tool),
    ...FEATURES.map((feature) => kernelFeature(feature, report)),
    tun(),
    docker(typeof engine === "string" ? engine : report?.docker),
    netns
      ? { name: "trial lab", status: "ok", detail: "two daemons started in namespaces" }
      : { name: "trial lab", status: "missing", detail: typeof trial === "string" ? trial : trial.lab! },
    openFiles(),
    namespaceLimit(),
    memory(report?.privateBytes),
    neighborTables(),
  ];
  return { version: 1, runtimes: { docker: report?.docker === null, netns, sim: true }, findings };
}

/** Gives the reason, if it did not get to its end. */
async function runTrial(withDocker: boolean): Promise<TrialReport | string> {
  const [program, ...words] = [...(await privilegePrefix("netns")), process.execPath, TRIAL];
  if (withDocker) words.push("docker");
  const { failed, stdout, stderr, shortMessage } = await execa(program, words, { reject: false });
  if (failed) return /^\w*Error: (.*)/m.exec(stderr)?.[1] ?? shortMessage ?? stderr;
  return JSON.parse(stdout) as TrialReport;
}

function privileges(privileged: boolean, userNamespaces: boolean): Finding[] {
  const status = privileged || userNamespaces ? "limited" : "missing";
  const remedy = findProgram("unshare") ? PRIVILEGE_REMEDY : `unshare is missing; ${remedyFor("unshare")}`;
  return [
    privileged
      ? { name: "privileges", status: "ok", detail: "may make network namespaces" }
      : {
          name: "privileges",
          status,
          detail: "not root, so labs need a user namespace",
          remedy: "for Docker, use sudo",
        },
    userNamespaces
      ? { name: "user namespaces", status: "ok", detail: "can be made" }
      : { name: "user namespaces", status, detail: "cannot be made, so labs need root", remedy },
  ];
}

function tool([name, lack, purpose]: (typeof TOOLS)[number]): Finding {
  const path = findProgram(name);
  if (path) return { name, status: "ok", detail: path };
  return { name, status: lack, detail: `not found; it is for ${purpose}`, remedy: remedyFor(name) };
}

function kernelFeature([key, name, lack, purpose, modules]: (typeof FEATURES)[number], report?: TrialReport): Finding {
  const failure = report?.[key];
  if (failure === null) return { name, status: "ok", detail: "works" };
  if (failure === undefined || failure.includes("was not found"))
    return { name, status: "unknown", detail: "cannot be tried until what is missing above is there" };
  // The netem back end does without nftables.
  const status = key === "dup" && report?.netem === null ? "limited" : lack;
  return { name, status, detail: `${failure}; it is for ${purpose}`, remedy: `sudo modprobe -a ${modules}` };
}

function tun(): Finding {
  const problem = tunProblem();
  return problem
    ? { name: "TUN", status: "limited", ...problem }
    : { name: "TUN", status: "ok", detail: "can be opened" };
}

function docker(problem: string | null | undefined): Finding {
  const answers = `an engine answers at ${dockerHost()}`;
  if (problem === null) return { name: "Docker", status: "ok", detail: `${answers}, and ran two daemons` };
  if (problem === undefined)
    return { name: "Docker", status: "unknown", detail: `${answers}, but no lab could be tried` };
  const [detail = "", ...remedy] = problem.split("; ");
  return { name: "Docker", status: "limited", detail, remedy: remedy.join("; ") };
}

// How large a lab this machine has room for.

/** A limit that allows fewer nodes is worth raising. */
const AMPLE_NODES = 100;

/** With room for flows and commands. */
const FILES_PER_LAB = 64;

/** The hub's, and the lab's own in a user namespace. */
const NAMESPACES_PER_LAB = 2;

const MEBIBYTE = 1 << 20;

function room(name: string, detail: string, fitting: number, remedy: string, kind = ""): Finding {
  const nodes = Math.max(0, Math.floor(fitting));
  const ample = nodes >= AMPLE_NODES;
  return {
    name,
    status: ample ? "ok" : "limited",
    detail: `${detail}: room for ${nodes} nodes${kind}`,
    nodes,
    ...(!ample && { remedy }),
  };
}

function openFiles(): Finding {
  const limit = openFilesLimit();
  return room("open files", `limit ${limit}`, (limit - FILES_PER_LAB) / FILES_PER_NODE.docker, OPEN_FILES_REMEDY);
}

function namespaceLimit(): Finding {
  const name = "namespace limit";
  try {
    const limit = Number(readFileSync("/proc/sys/user/max_net_namespaces", "utf8"));
    const remedy = "sudo sysctl -w user.max_net_namespaces=65536";
    return room(name, `${limit} network namespaces`, limit - NAMESPACES_PER_LAB, remedy);
  } catch {
    return { name, status: "unknown", detail: "user.max_net_namespaces cannot be read" };
  }
}

export function memory(daemonBytes: number | undefined): Finding {
  const free = Math.min(freemem(), process.availableMemory());
  const available = `${Math.round(free / MEBIBYTE)} MiB available`;
  if (!daemonBytes) return { name: "memory", status: "unknown", detail: `${available}; no daemon could be measured` };
  const detail = `${available}, and an idle manetd takes ${Math.round(daemonBytes / MEBIBYTE)} MiB`;
  return room("memory", detail, free / daemonBytes, "larger labs fit in --runtime sim", " at most");
}

/** The command is given whatever the limit, since no lab can raise it for itself. */
export function neighborTables(limit: number | undefined = neighborLimit()): Finding {
  const name = "neighbour tables";
  const remedy = `for more, on the host: ${neighborRemedy(limit)}`;
  if (limit === undefined)
    return { name, status: "unknown", detail: "the host's limits cannot be seen from this network namespace", remedy };
  const detail = `gc_thresh3 is ${limit}, for all labs and the host together`;
  return { ...room(name, detail, nodesThatFit(limit), remedy, " that all hear each other"), remedy };
}
