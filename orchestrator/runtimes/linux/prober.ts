// Sends probes through real kernels, and says where each that does not arrive was lost.
import { randomInt } from "node:crypto";
import { setImmediate, setTimeout } from "node:timers/promises";
import { libc, sendRefusal, SOCK } from "../../../daemon/linux/libc.js";
import { listNeighbors } from "../../../daemon/linux/netlink/neighbors.js";
import { readSysctl } from "../../../daemon/linux/sysctls.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { type Address, type Family, familyOf, formatAddress } from "../../../daemon/wire/address.js";
import {
  DESTINATION_AT,
  ECHO_HEADER,
  ECHO_TYPE,
  echoMessage,
  ICMP_PROTOCOL,
  IP_HEADER,
  SOURCE_AT,
} from "../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { indexOfName } from "../../machine/namespace.js";
import { PROBE_SIGNATURE } from "../../medium/lab-packets.js";
import type { Probe, ProbeFate, ProbeLoss } from "../../model/probe.js";
import type { PlannedInterface } from "../../model/topology.js";
import type { KernelNode, KernelNodes } from "./kernel-node.js";
import { type Crossing, ProbeRelay, type Resolutions } from "./probe-relay.js";
import { endpointOf, openIpSocket, setDscp } from "./traffic/sockets.js";

/** Few enough for the relay's socket, even where its buffer cannot be enlarged. */
const BATCH = 32;

/** The longest that the lab's timers wait for the probes. */
const TURN: Millis = 10;

/** After each try that brings nothing new. A kernel forwards at once, so the first few allow only for a busy machine. */
const PAUSES: readonly Millis[] = [10, 40, 100, 200];

/** While a neighbour is not yet resolved. With the others, they outlast the second between two solicitations. */
const MORE_PAUSES: readonly Millis[] = [300, 400, 400, 400];

/** Each copy of a probe has a number of its own, also across confirmations, so that a late one is never mistaken. */
let lastSerial = 0;

interface Attempt extends LastSeen {
  probe: Probe;
  answer?: LastSeen;
}

/** For probes of one family. Gives nothing if it gave up because the routes had changed. */
export async function sendProbes(
  network: KernelNodes,
  probes: readonly Probe[],
  stillWanted: () => boolean,
  signal: AbortSignal,
): Promise<ProbeFate[] | undefined> {
  const prober = new Prober(network, familyOf(probes[0]!.address), signal);
  try {
    const pauses = [...PAUSES, ...MORE_PAUSES];
    for (let idle = 0, missing = probes; idle < pauses.length;) {
      await prober.send(missing);
      if (prober.done.size < probes.length) await prober.listen(pauses[idle]!, probes.length);
      const left = probes.filter((probe) => !prober.isDone(probe));
      if (left.length === 0) break;
      if (!stillWanted()) return undefined;
      idle = left.length < missing.length ? 0 : idle + 1;
      missing = left;
      if (idle >= PAUSES.length && !left.every((probe) => prober.awaitsNeighbor(probe))) break;
    }
    return probes.map((probe) => prober.fateOf(probe));
  } finally {
    prober.close();
  }
}

class Prober {
  readonly done = new Map<Probe, Attempt>();
  private readonly attempts = new Map<number, Attempt>();
  private readonly latest = new Map<Probe, Attempt>();
  /** Raw ICMP sockets, by node. One gets what has passed the node's firewall, whether or not the node answers pings. */
  private readonly sockets = new Map<string, number>();
  /** The nodes whose sockets may hold a probe. */
  private readonly expecting = new Set<string>();
  private readonly relay: ProbeRelay;
  private readonly incoming = Buffer.alloc(256);

  constructor(
    private readonly network: KernelNodes,
    private readonly family: Family,
    private readonly signal: AbortSignal,
  ) {
    this.relay = new ProbeRelay(network.hub, (crossing) => this.follow(crossing));
  }

  async send(probes: readonly Probe[]): Promise<void> {
    for (let first = 0, restedAt = performance.now(); first < probes.length; first += BATCH) {
      for (const probe of probes.slice(first, first + BATCH)) this.sendOne(probe);
      this.collect();
      if (performance.now() - restedAt < TURN) continue;
      await setImmediate();
      this.signal.throwIfAborted();
      restedAt = performance.now();
    }
  }

  /** Counts its turns and not the time, so that a stall does not use up a probe's chances. */
  async listen(pause: Millis, all: number): Promise<void> {
    for (let waited = 0; waited < pause && this.done.size < all; waited += TURN) {
      await setTimeout(TURN);
      this.signal.throwIfAborted();
      this.collect();
    }
  }

  isDone(probe: Probe): boolean {
    const attempt = this.latest.get(probe)!;
    const unanswered = !this.done.has(probe) && attempt.arrived && !attempt.answer;
    if (unanswered && ignoresPings(this.network.node(attempt.trail.at(-1)!), this.family))
      this.done.set(probe, attempt);
    return this.done.has(probe);
  }

  awaitsNeighbor(probe: Probe): boolean {
    const attempt = this.latest.get(probe)!;
    return awaitsNeighbor(this.network, probe.dscp, attempt.arrived ? answerTo(attempt) : attempt);
  }

  fateOf(probe: Probe): ProbeFate {
    const success = this.done.get(probe);
    if (success) return { trail: success.trail };
    const attempt = this.latest.get(probe)!;
    const explain = (lastSeen: LastSeen): ProbeLoss =>
      explainLoss(this.network, probe.dscp, lastSeen, this.relay.resolutions);
    const loss = (): ProbeLoss => {
      if (!attempt.arrived) return explain(attempt);
      if (!attempt.answer && !this.awaitsNeighbor(probe)) return explainSilence(attempt);
      const answer = answerTo(attempt);
      const { node, reason } = explain(answer);
      return { node, reason: `it arrives, but its answer goes ${answer.trail.join(" -> ")}\n  ${reason}` };
    };
    return { trail: attempt.trail, loss };
  }

  close(): void {
    this.relay.close();
    for (const socket of this.sockets.values()) libc.close(socket);
  }

  private socketOf(name: string): number {
    const { family, network } = this;
    return entryOf(this.sockets, name, () =>
      network.node(name).network.namespace.enter(() => openIpSocket(family, SOCK.RAW, ICMP_PROTOCOL[family])),
    );
  }

  private sendOne(probe: Probe): void {
    const { source, address, dscp = 0 } = probe;
    const serial = (lastSerial = (lastSerial + 1) >>> 0);
    const data = Buffer.alloc(8);
    data.writeUInt32BE(PROBE_SIGNATURE);
    data.writeUInt32BE(serial, 4);
    // Connection tracking would judge copies with one identifier as it judged the first.
    const echo = { kind: "request", identifier: randomInt(0x1_0000), sequence: serial & 0xffff } as const;
    // The kernel fills in the checksum of ICMPv6, which alone covers the source.
    const message = echoMessage({ source: address, destination: address }, echo, data);
    const [socket, endpoint] = [this.socketOf(source), endpointOf(address, 0)];
    setDscp(socket, { address, dscp });
    const refusal = sendRefusal(libc.sendto(socket, message, message.length, 0, endpoint, endpoint.length));
    const attempt: Attempt = { probe, address, trail: [source], refusal };
    this.attempts.set(serial, attempt);
    this.latest.set(probe, attempt);
  }

  private attemptIn(message: Buffer): Attempt | undefined {
    const isProbe = message.length >= ECHO_HEADER + 8 && message.readUInt32BE(ECHO_HEADER) === PROBE_SIGNATURE;
    return isProbe ? this.attempts.get(message.readUInt32BE(ECHO_HEADER + 4)) : undefined;
  }

  private isAnswer(message: Buffer): boolean {
    return message[0] === ECHO_TYPE.reply[this.family];
  }

  private follow({ packet, from, mac, to: addressed }: Crossing): PlannedInterface | undefined {
    const message = packet.subarray(IP_HEADER[this.family]);
    const attempt = this.attemptIn(message);
    if (!attempt) return undefined;
    const { probe } = attempt;
    const back = this.isAnswer(message);
    if (back && !probe.answered) return undefined;
    const lastSeen = back ? (attempt.answer ??= answerTo(attempt)) : attempt;
    if (!addressed) {
      lastSeen.misaddressed = { interfaceName: from.name, mac };
      return undefined;
    }
    const turn = back ? undefined : probe.steering.find(({ at }) => at === from.node);
    const to = (turn && this.relay.interfaceOf(turn.to, turn.interfaceName)) ?? addressed;
    const source = packet.subarray(SOURCE_AT[this.family], DESTINATION_AT[this.family]);
    if (!lastSeen.ingress?.source.equals(source)) {
      if (lastSeen.ingress) lastSeen.rewrittenBy = from.node;
      lastSeen.ingress = { interfaceName: to.name, source: Buffer.from(source) };
    }
    lastSeen.ingress.interfaceName = to.name;
    lastSeen.trail.push(to.node);
    if (back ? to.node !== probe.source : !probe.ends.includes(to.node)) return to;
    const { interfaces } = this.network.node(to.node).kernel;
    if (!back && !interfaces.some(({ addresses }) => addresses.includes(probe.address))) {
      // A gateway would go on to look for a host that the lab does not have.
      this.done.set(probe, attempt);
      return undefined;
    }
    this.socketOf(to.node);
    this.expecting.add(to.node);
    return to;
  }

  private collect(): void {
    const { incoming } = this;
    this.relay.pump();
    for (const name of this.expecting) {
      for (let length; (length = libc.recvfrom(this.socketOf(name), incoming, incoming.length, 0, null, null)) >= 0;) {
        // Only IPv4 shows a raw socket the IP header.
        const message = incoming.subarray(this.family === "ipv4" ? IP_HEADER.ipv4 : 0, length);
        const attempt = this.attemptIn(message);
        if (!attempt) continue;
        const { probe, answer } = attempt;
        if (!this.isAnswer(message)) attempt.arrived ||= probe.ends.includes(name);
        else if (answer) answer.arrived ||= name === probe.source;
        if (attempt.arrived && (!probe.answered || answer?.arrived)) this.done.set(probe, attempt);
      }
    }
    this.expecting.clear();
  }
}

/** As it was seen, or else as it should have begun. */
function answerTo({ answer, trail, ingress, address }: Attempt): LastSeen {
  return answer ?? { address: ingress ? formatAddress(ingress.source) : address, trail: trail.slice(-1) };
}

// Finds out why a probe went no further than it did.

/** What was seen of one copy of a probe, or of its answer. */
export interface LastSeen {
  address: Address;
  arrived?: boolean;
  /** The last node that gave it another source address. */
  rewrittenBy?: string;
  trail: string[];
  /** Of the source's kernel. */
  refusal?: string;
  /** How it came to the last node of the trail. */
  ingress?: { interfaceName: string; source: Buffer };
  /** How it left that node, for nobody. */
  misaddressed?: { interfaceName: string; mac: string };
}

function explainLoss(
  network: KernelNodes,
  dscp: number | undefined,
  lastSeen: LastSeen,
  resolutions: Resolutions,
): ProbeLoss {
  const { address, trail, refusal, ingress, misaddressed } = lastSeen;
  const name = trail.at(-1)!;
  const node = network.node(name);
  const blame = (reason: string): ProbeLoss => ({ node: name, reason: `${name} ${reason}` });
  if (misaddressed) {
    const { interfaceName, mac } = misaddressed;
    return blame(`sends it to ${mac}, which no neighbour on ${interfaceName} has: its neighbour entry is wrong`);
  }
  const suspect = (own: KernelNode, interfaceName: string | undefined): string =>
    interfaceName !== undefined && familyOf(address) === "ipv4" && filtersReversePath(own, interfaceName)
      ? `rp_filter is on for its ${interfaceName}; look at that, and at its firewall`
      : "look at its firewall";
  if (node.kernel.interfaces.some(({ addresses }) => addresses.includes(address)))
    return blame(`gets it, and does not take it in: ${suspect(node, ingress?.interfaceName)}`);

  for (const { gateway, interfaceName } of unresolvedHops(node, dscp, lastSeen)) {
    if (!resolutions.has("asked", name, gateway)) continue;
    const links = [...network.hub.links.values()].flatMap((outgoing) => [...outgoing.values()]);
    const asked = links.find(
      ({ from, to }) =>
        from.node === name &&
        from.name === interfaceName &&
        network.node(to.node).kernel.interfaces.some(({ addresses }) => addresses.includes(gateway)),
    );
    const question = `${familyOf(gateway) === "ipv4" ? "ARP request" : "neighbour solicitation"} for ${gateway}`;
    if (!asked || asked.settings.block.includes("multicast")) return blame(`cannot get its ${question} across`);
    const { node: other, name: heardOn } = asked.to;
    return resolutions.has("answered", other, gateway)
      ? blame(`does not take the answer of ${other} to its ${question}: ${suspect(node, interfaceName)}`)
      : {
          node: other,
          reason: `${other} does not answer the ${question} from ${name}: ${suspect(network.node(other), heardOn)}`,
        };
  }
  if (refusal !== undefined) return blame(`${refusal}; look at its firewall`);
  return blame(
    `${ingress ? "gets it, and does not pass it on" : "does not send it"}: ${suspect(node, ingress?.interfaceName)}`,
  );
}

/** Of a probe that arrived, and drew no answer. */
function explainSilence({ trail, ingress, rewrittenBy }: LastSeen): ProbeLoss {
  const [end, source] = [trail.at(-1)!, formatAddress(ingress!.source)];
  return rewrittenBy === undefined
    ? { node: end, reason: `${end} takes it in, and sends no answer to ${source}: look at its firewall` }
    : { node: rewrittenBy, reason: `${rewrittenBy} gives it the source ${source}, to which ${end} sends no answer` };
}

/** Whether it may only be queued. */
function awaitsNeighbor(network: KernelNodes, dscp: number | undefined, lastSeen: LastSeen): boolean {
  return !lastSeen.misaddressed && unresolvedHops(network.node(lastSeen.trail.at(-1)!), dscp, lastSeen).length > 0;
}

function ignoresPings({ network }: KernelNode, family: Family): boolean {
  const setting = family === "ipv4" ? "net/ipv4/icmp_echo_ignore_all" : "net/ipv6/icmp/echo_ignore_all";
  return network.namespace.enter(() => Number(readSysctl(setting)) > 0);
}

/** Of the route by which the node would send it on. */
function unresolvedHops(
  node: KernelNode,
  dscp: number | undefined,
  { address, ingress }: LastSeen,
): { gateway: Address; interfaceName: string }[] {
  if (node.kernel.interfaces.some(({ addresses }) => addresses.includes(address))) return [];
  const source = ingress && formatAddress(ingress.source);
  const flow = { destination: address, source, iif: ingress?.interfaceName ?? "lo", dscp };
  return (node.kernel.fib.lookUp(flow)?.route?.nextHops ?? [])
    .map(({ gateway = address, interfaceName }) => ({ gateway, interfaceName }))
    .filter(({ gateway, interfaceName }) => !hasResolved(node, interfaceName, gateway));
}

function filtersReversePath({ network }: KernelNode, interfaceName: string): boolean {
  return network.namespace.enter(() =>
    ["all", interfaceName].some((scope) => Number(readSysctl(`net/ipv4/conf/${scope}/rp_filter`)) > 0),
  );
}

function hasResolved({ network }: KernelNode, interfaceName: string, address: Address): boolean {
  const index = network.namespace.enter(() => indexOfName(Buffer.from(`${interfaceName}\0`)));
  return listNeighbors(network.netlink, index).has(address);
}
