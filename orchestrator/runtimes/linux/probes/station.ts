// The probes' way through one machine's kernels: it sends them, follows them, and hands on those that leave.
import { randomInt } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { libc, sendRefusal, SOCK } from "../../../../daemon/linux/libc.js";
import { readSysctl } from "../../../../daemon/linux/sysctls.js";
import { entryOf } from "../../../../daemon/protocols/common/collections.js";
import type { Family } from "../../../../daemon/wire/address.js";
import {
  DESTINATION_AT,
  ECHO_HEADER,
  ECHO_TYPE,
  echoMessage,
  ICMP_PROTOCOL,
  IP_HEADER,
  SOURCE_AT,
} from "../../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { PROBE_SIGNATURE } from "../../../medium/lab-packets.js";
import { ETHERNET_HEADER } from "../../../model/link-settings.js";
import type { PlannedInterface } from "../../../model/topology.js";
import type { KernelNodes } from "../kernel-node.js";
import { endpointOf, openIpSocket, setDscp } from "../traffic/sockets.js";
import { answerTo, type Attempt } from "./attempt.js";
import { type Crossing, type Export, ProbeRelay } from "./relay.js";

/** Few enough for the relay's socket, even where its buffer cannot be enlarged. */
const BATCH = 32;

/** The longest that the lab's timers wait for the probes. */
export const TURN: Millis = 10;

/** ARP and neighbour discovery have no attempt. */
export interface Handover extends Export {
  attempt?: Attempt;
}

export interface StationWork {
  send: Attempt[];
  handed: Handover[];
}

/** What is new since the last turn. */
export interface StationNews {
  attempts: Attempt[];
  handovers: Handover[];
  resolutions: string[];
}

export interface Station {
  turn(work: StationWork): Promise<StationNews>;
  close(): void;
}

export class ProbeStation implements Station {
  /** By serial number: those whose frames are on this machine, or were last seen here. */
  private readonly attempts = new Map<number, Attempt>();
  private readonly touched = new Set<Attempt>();
  /** Raw ICMP sockets, by node. One gets what has passed the node's firewall, whether or not the node answers pings. */
  private readonly sockets = new Map<string, number>();
  /** The nodes whose sockets may hold a probe. */
  private readonly expecting = new Set<string>();
  private readonly relay: ProbeRelay;
  private readonly incoming = Buffer.alloc(256);
  private readonly closing = new AbortController();

  constructor(
    private readonly network: KernelNodes,
    private readonly family: Family,
  ) {
    this.relay = new ProbeRelay(network.hub, (crossing) => this.follow(crossing));
  }

  async turn({ send, handed }: StationWork): Promise<StationNews> {
    const { relay } = this;
    const work = [...handed, ...send];
    for (let first = 0, restedAt = performance.now(); first === 0 || first < work.length; first += BATCH) {
      this.closing.signal.throwIfAborted();
      for (const one of work.slice(first, first + BATCH))
        if ("frame" in one) this.adopt(one);
        else this.sendOne(one);
      this.collect();
      if (performance.now() - restedAt < TURN) continue;
      await setImmediate();
      restedAt = performance.now();
    }
    this.closing.signal.throwIfAborted();
    const handovers = relay.exports.splice(0).map((leaving) => this.release(leaving));
    const [attempts, resolutions] = [[...this.touched], [...relay.resolutions]];
    for (const attempt of attempts)
      attempt.done ||= attempt.arrived && !attempt.answer && this.ignoresPings(attempt.trail.at(-1)!);
    this.touched.clear();
    relay.resolutions.clear();
    return { attempts, handovers, resolutions };
  }

  close(): void {
    this.closing.abort();
    this.relay.close();
    for (const socket of this.sockets.values()) libc.close(socket);
  }

  private socketOf(name: string): number {
    const { family, network } = this;
    return entryOf(this.sockets, name, () =>
      network.node(name).network.namespace.enter(() => openIpSocket(family, SOCK.RAW, ICMP_PROTOCOL[family])),
    );
  }

  private keep(attempt: Attempt): void {
    this.attempts.set(attempt.serial, attempt);
    this.touched.add(attempt);
  }

  private sendOne(attempt: Attempt): void {
    const { source, address, dscp = 0 } = attempt.probe;
    const data = Buffer.alloc(8);
    data.writeUInt32BE(PROBE_SIGNATURE);
    data.writeUInt32BE(attempt.serial, 4);
    // Connection tracking would judge copies with one identifier as it judged the first.
    const echo = { kind: "request", identifier: randomInt(0x1_0000), sequence: attempt.serial & 0xffff } as const;
    // The kernel fills in the checksum of ICMPv6, which alone covers the source.
    const message = echoMessage({ source: address, destination: address }, echo, data);
    const [socket, endpoint] = [this.socketOf(source), endpointOf(address, 0)];
    setDscp(socket, { address, dscp });
    attempt.refusal = sendRefusal(libc.sendto(socket, message, message.length, 0, endpoint, endpoint.length));
    this.keep(attempt);
  }

  private messageIn(frame: Buffer): Buffer {
    return frame.subarray(ETHERNET_HEADER + IP_HEADER[this.family]);
  }

  private release(leaving: Export): Handover {
    const attempt = this.attemptIn(this.messageIn(leaving.frame));
    if (!attempt) return leaving;
    this.attempts.delete(attempt.serial);
    this.touched.delete(attempt);
    return { ...leaving, attempt };
  }

  private adopt({ port, frame, attempt }: Handover): void {
    const to = this.network.port(port);
    if (attempt) this.keep(attempt);
    if (!attempt || this.admits(attempt, this.isAnswer(this.messageIn(frame)), to)) this.relay.deliver(to, frame);
  }

  private attemptIn(message: Buffer): Attempt | undefined {
    const isProbe = message.length >= ECHO_HEADER + 8 && message.readUInt32BE(ECHO_HEADER) === PROBE_SIGNATURE;
    const attempt = isProbe ? this.attempts.get(message.readUInt32BE(ECHO_HEADER + 4)) : undefined;
    if (attempt) this.touched.add(attempt);
    return attempt;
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
    const to = (turn && this.relay.neighborOf(from, turn.to, turn.interfaceName)) ?? addressed;
    const source = packet.subarray(SOURCE_AT[this.family], DESTINATION_AT[this.family]);
    if (!lastSeen.ingress?.source.equals(source)) {
      if (lastSeen.ingress) lastSeen.rewrittenBy = from.node;
      lastSeen.ingress = { interfaceName: to.name, source: Buffer.from(source) };
    }
    lastSeen.ingress.interfaceName = to.name;
    lastSeen.trail.push(to.node);
    return this.network.hub.remote.has(to) || this.admits(attempt, back, to) ? to : undefined;
  }

  /** Whether a node of this machine is to get the frame. */
  private admits(attempt: Attempt, back: boolean, { node }: PlannedInterface): boolean {
    const { probe } = attempt;
    if (back ? node !== probe.source : !probe.ends.includes(node)) return true;
    const { interfaces } = this.network.node(node).kernel;
    if (!back && !interfaces.some(({ addresses }) => addresses.includes(probe.address))) {
      // A gateway would go on to look for a host that the lab does not have.
      attempt.done = true;
      return false;
    }
    this.socketOf(node);
    this.expecting.add(node);
    return true;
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
        if (attempt.arrived && (!probe.answered || answer?.arrived)) attempt.done = true;
      }
    }
    this.expecting.clear();
  }

  private ignoresPings(node: string): boolean {
    const setting = this.family === "ipv4" ? "net/ipv4/icmp_echo_ignore_all" : "net/ipv6/icmp/echo_ignore_all";
    return this.network.node(node).network.namespace.enter(() => Number(readSysctl(setting)) > 0);
  }
}
