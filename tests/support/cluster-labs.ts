// Labs whose agents share this machine's kernel, so that a test can look into them from outside.
import { createHash, randomUUID } from "node:crypto";
import { readdirSync, readlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { execa } from "execa";
import { pack } from "tar-stream";
import { Namespace } from "#orchestrator/machine/namespace.js";
import { otherProcesses, readProc, startTimeOf } from "#orchestrator/machine/processes.js";
import { kubectl, MACHINES, rigOn } from "./cluster.js";
import { layerOf } from "./images.js";
import { scratch } from "./labs.js";

export const ON_CLUSTER = { runtime: "kubernetes", machines: 3 };
export const CLUSTER_FLAGS = ["--runtime", "kubernetes", "--machines", "3"];

export const isAgent = (pid) => readProc(pid, "cmdline")?.endsWith("agent.js\0lab\0");

function descriptorsOf(pid) {
  const linkOf = (path) => {
    try {
      return readlinkSync(path);
    } catch {
      return undefined;
    }
  };
  return readdirSync(`/proc/${pid}/fd`).map((name) => [linkOf(`/proc/${pid}/fd/${name}`), `/proc/${pid}/fd/${name}`]);
}

/** By node. They are the caller's to close. */
export async function namespacesOf(lab) {
  const paths = new Map(otherProcesses().filter(isAgent).flatMap(descriptorsOf));
  const namespaces = new Map();
  for (const node of lab.plan.nodes.keys()) {
    const { output } = await lab.run(node, ["readlink", "/proc/self/ns/net"]);
    namespaces.set(node, Namespace.open(paths.get(output.trim())));
  }
  return namespaces;
}

/** In the order of their machines. */
export async function podsIn(namespace) {
  const { items } = JSON.parse(await kubectl(["-n", namespace, "get", "pods", "-o", "json"]));
  return items
    .map(({ metadata: { name, uid }, spec, status }) => ({ name, uid, machine: spec.nodeName, address: status.podIP }))
    .sort((a, b) => a.machine?.localeCompare(b.machine));
}

export function processesOf(pods) {
  const isTheirs = (pid) => pods.some(({ uid }) => readProc(pid, "cgroup")?.includes(uid));
  return otherProcesses().filter((pid) => isTheirs(pid) && startTimeOf(pid));
}

export const agentOf = (pod) => processesOf([pod]).find(isAgent);

/** The pods' volumes, which hold all of a lab's files. */
export async function volumesOf(pods) {
  const paths = pods.map(({ uid }) => `/var/lib/kubelet/pods/${uid}/volumes/kubernetes.io~empty-dir/home`);
  const listings = MACHINES.map((machine) => rigOn(machine, ["ls", "-d", ...paths], { reject: false, lines: true }));
  return (await Promise.all(listings)).flatMap(({ stdout }) => stdout);
}

/** Gives the name of an image with these programs, which every machine then has. `config` is as in an image's JSON. */
export async function clusterImageOf(t, programs, config) {
  const [name, layer] = [`localhost/manetlab-test:${randomUUID()}`, await layerOf(programs)];
  const rootfs = { type: "layers", diff_ids: [`sha256:${createHash("sha256").update(layer).digest("hex")}`] };
  const architecture = { x64: "amd64" }[process.arch] ?? process.arch;
  const archive = pack();
  archive.entry({ name: "layer.tar" }, layer);
  archive.entry({ name: "config.json" }, JSON.stringify({ architecture, os: "linux", config, rootfs }));
  archive.entry(
    { name: "manifest.json" },
    JSON.stringify([{ Config: "config.json", RepoTags: [name], Layers: ["layer.tar"] }]),
  );
  archive.finalize();
  const path = join(scratch(t), "image.tar");
  writeFileSync(path, await buffer(archive));
  await execa("rig-load", [path]);
  return name;
}
