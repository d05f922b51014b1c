// Sends probes through real kernels, and says where each that does not arrive was lost.
import { setImmediate, setTimeout } from "node:timers/promises";
import { libc, sendRefusal, SOCK } from "../../../daemon/linux/libc.js";
import { entryOf } from "../../../daemon/protocols/core/collections.js";
import { type Family, familyOf } from "../../../daemon/wire/address.js";
import { ECHO_HEADER, ECHO_TYPE, echoMessage, ICMP_PROTOCOL, IP_HEADER } from "../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { PROBE_SIGNATURE } from "../../medium/probe-signature.js";
import type { Probe, ProbeFate } from "../../model/probe.js";
import type { KernelNodes } from "./kernel-node.js";
import { explainLoss, type Sighting } from "./probe-loss.js";
import { type Crossing, ProbeRelay } from "./probe-relay.js";
import { endpointOf, openIpSocket, setDscp } from "./traffic/sockets.js";

/** Few enough for the relay's socket, even where its buffer cannot be enlarged. */
const BATCH = 32;

/** The longest that the lab's timers wait for the probes. */
const TURN: Millis = 10;

/** After each try that brings nothing new. Together they outlast the kernel's second between two solicitations. */
const PAUSES: readonly Millis[] = [10, 40, 100, 200, 300, 400, 400, 400];

/** Each copy of a probe has a number of its own, also across confirmations, so that a late one is never mistaken. */
let lastSerial = 0;

interface Attempt extends Sighting {
  probe: Probe;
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
    for (let idle = 0, missing = probes; idle < PAUSES.length;) {
      await prober.send(missing);
      if (prober.arrived.size < probes.length) await prober.listen(PAUSES[idle]!, probes.length);
      const left = probes.filter((probe) => !prober.arrived.has(probe));
      if (left.length === 0) break;
      if (!stillWanted()) return undefined;
      idle = left.length < missing.length ? 0 : idle + 1;
      missing = left;
    }
    return probes.map((probe) => prober.fateOf(probe));
  } finally {
    prober.close();
  }
}

class Prober {
  readonly arrived = new Map<Probe, Attempt>();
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
    for (let waited = 0; waited < pause && this.arrived.size < all; waited += TURN) {
      await setTimeout(TURN);
      this.signal.throwIfAborted();
      this.collect();
    }
  }

  fateOf(probe: Probe): ProbeFate {
    const arrival = this.arrived.get(probe);
    if (arrival) return { trail: arrival.trail };
    const sighting = this.latest.get(probe)!;
    return { trail: sighting.trail, loss: () => explainLoss(this.network, probe, sighting, this.relay.resolutions) };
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
    // The kernel fills in the checksum of ICMPv6, which alone covers the source.
    const echo = { kind: "request", identifier: 0, sequence: serial & 0xffff } as const;
    const message = echoMessage({ source: address, destination: address }, echo, data);
    const [socket, endpoint] = [this.socketOf(source), endpointOf(address, 0)];
    setDscp(socket, { address, dscp });
    const refusal = sendRefusal(libc.sendto(socket, message, message.length, 0, endpoint, endpoint.length));
    const attempt: Attempt = { probe, trail: [source], refusal };
    this.attempts.set(serial, attempt);
    this.latest.set(probe, attempt);
  }

  /** An answer is no attempt, and goes no further. */
  private attemptIn(message: Buffer): Attempt | undefined {
    const isProbe = message.length >= ECHO_HEADER + 8 && message.readUInt32BE(ECHO_HEADER) === PROBE_SIGNATURE;
    if (!isProbe || message[0] !== ECHO_TYPE.request[this.family]) return undefined;
    return this.attempts.get(message.readUInt32BE(ECHO_HEADER + 4));
  }

  private follow({ packet, from, mac, to }: Crossing): boolean {
    const attempt = this.attemptIn(packet.subarray(IP_HEADER[this.family]));
    if (!attempt) return false;
    if (!to) {
      attempt.misaddressed = { interfaceName: from.name, mac };
      return false;
    }
    attempt.trail.push(to.node);
    attempt.ingress = { interfaceName: to.name, packet: Buffer.from(packet) };
    const { address, ends } = attempt.probe;
    if (!ends.includes(to.node)) return true;
    if (!this.network.node(to.node).kernel.interfaces.some(({ addresses }) => addresses.includes(address))) {
      // A gateway would go on to look for a host that the lab does not have.
      this.arrived.set(attempt.probe, attempt);
      return false;
    }
    this.socketOf(to.node);
    this.expecting.add(to.node);
    return true;
  }

  private collect(): void {
    const { incoming } = this;
    this.relay.pump();
    for (const name of this.expecting) {
      for (let length; (length = libc.recvfrom(this.socketOf(name), incoming, incoming.length, 0, null, null)) >= 0;) {
        // Only IPv4 shows a raw socket the IP header.
        const attempt = this.attemptIn(incoming.subarray(this.family === "ipv4" ? IP_HEADER.ipv4 : 0, length));
        if (attempt?.probe.ends.includes(name)) this.arrived.set(attempt.probe, attempt);
      }
    }
    this.expecting.clear();
  }
}
