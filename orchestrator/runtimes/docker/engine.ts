import { existsSync } from "node:fs";
import type Docker from "dockerode";
import { codeOf, messageOf } from "../../../daemon/input/errors.js";
import { hasCapability } from "../../../daemon/linux/privileges.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { outerUserId } from "../../machine/user-namespace.js";
import { EngineWatchdog } from "./watchdog.js";

const DEFAULT_HOST = "unix:///var/run/docker.sock";
const DEFAULT_PORT = 2375;

/** By host. One client for each, so that an engine which is found silent is not waited for again at once. */
const clients = new Map<string, Docker>();

/** On every container and image that a lab makes. */
export const LABELS = {
  lab: "manetlab.lab",
  node: "manetlab.node",
  owner: "manetlab.owner",
  image: "manetlab.image",
} as const;

export function dockerHost(): string {
  return process.env.DOCKER_HOST || DEFAULT_HOST;
}

/** dockerode reads DOCKER_HOST and its TLS settings itself, but a lab's record may name another engine. */
function tcpAddress(host: string): Docker.DockerOptions | undefined {
  if (host === process.env.DOCKER_HOST) return undefined;
  const { hostname, port } = new URL(host);
  return { socketPath: undefined, host: hostname, port: port || DEFAULT_PORT };
}

const socketOf = (host: string): string | undefined => /^unix:\/\/(.+)$/.exec(host)?.[1];

async function clientFor(host: string): Promise<Docker> {
  const { default: Client } = await import("dockerode");
  const socketPath = socketOf(host);
  return entryOf(clients, host, () => {
    const docker = new Client(socketPath === undefined ? tcpAddress(host) : { socketPath, host: undefined });
    new EngineWatchdog(docker, host);
    return docker;
  });
}

/** Gives the reason and the remedy, if there is no answer. */
export async function connectEngine(host: string = dockerHost()): Promise<Docker | string> {
  const socketPath = socketOf(host);
  const remedy = 'start one (on Debian or Ubuntu: "sudo apt-get install docker.io"), or set DOCKER_HOST';
  if (socketPath !== undefined && !existsSync(socketPath)) return `no Docker engine at ${host}; ${remedy}`;
  if (socketPath === undefined && !/^tcp:\/\/(localhost|127\.[\d.]+|\[::1\])(:\d+)?\/?$/.test(host)) {
    return `the Docker engine at ${host} is not on this machine, so its containers cannot be wired; set DOCKER_HOST to a local one`;
  }
  try {
    const docker = await clientFor(host);
    await docker.ping();
    return docker;
  } catch (error) {
    return `the Docker engine at ${host} does not answer (${codeOf(error) ?? messageOf(error)}); ${remedy}`;
  }
}

/** Takes what `connectEngine` said. Nothing listens there, whereas an engine that is only silent may still wake. */
export function isGone(problem: string): boolean {
  return /^no Docker engine|\(ECONNREFUSED\)/.test(problem);
}

/** An engine is usable if it answers, and if we may reach into its containers to wire them. */
export async function findEngine(): Promise<Docker | string> {
  if (!hasCapability("SYS_ADMIN") || outerUserId() !== 0) {
    return "wiring Docker containers takes root; run the lab with sudo";
  }
  return connectEngine();
}
