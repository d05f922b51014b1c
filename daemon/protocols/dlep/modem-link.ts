// A router's sessions with the modems of one interface: discovery, configured peers and reconnection
// (RFC 8175 §7.1 and §7.5).
import { messageOf } from "../../input/errors.js";
import { type Address, type Family, familyOf, isLinkLocal, isRoutable } from "../../wire/address.js";
import { encodeSignal } from "../../wire/dlep/codec.js";
import { type ConnectionPoint, DLEP_GROUP, DLEP_PORT, type Signal } from "../../wire/dlep/model.js";
import type { Millis } from "../../wire/time-value.js";
import { ExpiringSet } from "../common/expiring.js";
import type { Limit } from "../common/limit.js";
import { Alarm } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { DatagramSocket, Endpoint, OnLink } from "../host/on-link.js";
import type { DlepSettings, ModemLinkSettings } from "./config.js";
import { signalReceiver } from "./messages.js";
import { type RouterParticipant, RouterSession, type RouterSessionEvents } from "./router-session.js";

/** For so long a modem that offered, and then gave no session, cannot keep another from being tried (§14). */
const HOLD_DOWN: Millis = 10_000;

const MAX_POINTS_TRIED = 8;

/** Each problem is logged once, until there is a session or there have been so many. */
const MAX_WARNINGS = 64;

export interface Connection {
  point: Required<ConnectionPoint>;
  /** To try next, if this one gives no session. */
  others: Required<ConnectionPoint>[];
  /** Where the offer came from, if there was one. */
  offerer: Address | undefined;
}

export interface ModemLinkOptions {
  context: ProtocolContext;
  onLink: OnLink;
  settings: DlepSettings;
  link: ModemLinkSettings & { via: string };
  self: RouterParticipant;
  modemLimit: Limit;
  events: RouterSessionEvents;
}

export class ModemLink {
  readonly connections = new Map<RouterSession, Connection>();
  private readonly failed: ExpiringSet<Address>;
  private readonly round: Alarm;
  private sockets: DatagramSocket[] = [];
  private offerTaken = false;
  private readonly warned = new Set<string>();

  constructor(readonly options: ModemLinkOptions) {
    const { clock } = options.context;
    this.failed = new ExpiringSet(clock, HOLD_DOWN);
    this.round = new Alarm(clock, () => this.seek());
    this.round.setAt(clock.now());
  }

  close(): void {
    for (const [session, connection] of this.connections) {
      connection.others = [];
      session.shutDown();
    }
    this.round.cancel();
    this.closeSockets();
  }

  private seek(): void {
    const { context, settings, link, modemLimit } = this.options;
    this.round.setAt(context.clock.now() + settings.discoveryInterval);
    // Sockets last one round, so an interface that was made anew needs no watching.
    this.closeSockets();
    this.offerTaken = false;
    for (const { address, port = DLEP_PORT } of link.peers) {
      const point = { address, port, tls: settings.tls !== undefined };
      if (!this.reaches(point)) this.connect({ point, others: [], offerer: undefined });
    }
    const offerers = this.offerers();
    if (!(link.discovery ?? link.peers.length === 0) || offerers.length >= modemLimit.max) return;
    // In the other family, a modem that we have would look like one more.
    const families = offerers.length > 0 ? [familyOf(offerers[0]!)] : settings.families;
    const problems = (["ipv6", "ipv4"] as const).filter((one) => families.includes(one)).map((one) => this.ask(one));
    if (problems.every((problem) => problem !== undefined)) this.warnOnce(problems[0]!);
  }

  /** Gives the reason, if no signal left. */
  private ask(family: Family): string | undefined {
    const { context, onLink, link, self } = this.options;
    const receive = signalReceiver(context, "PeerOffer", (offer, sender) => this.consider(offer, sender));
    try {
      const socket = onLink.openDatagrams({ interfaceName: link.via, family }, receive);
      this.sockets.push(socket);
      const discovery = encodeSignal({ type: "PeerDiscovery", peerType: self.peerType });
      const refusal = socket.send(discovery, { address: DLEP_GROUP[family], port: DLEP_PORT });
      if (refusal === undefined) context.count("dlep.signals.sent");
      return refusal;
    } catch (error) {
      return messageOf(error);
    }
  }

  /** One offer is taken in each round. The sockets stay, or the system would answer the others with ICMP errors. */
  private consider(offer: Signal, { address: offerer }: Endpoint): void {
    if (this.offerTaken) return;
    const [point, ...others] = this.usablePoints(offer, offerer);
    if (!point) return this.warnOnce(`${offerer} offers no connection that "tls" and "families" allow`);
    const known = this.offerers().includes(offerer) || [point, ...others].some((one) => this.reaches(one));
    if (known || this.failed.has(offerer)) return;
    this.offerTaken = true;
    this.connect({ point, others, offerer });
  }

  /** Best first: TLS, and then IPv6. */
  private usablePoints({ connectionPoints }: Signal, offerer: Address): Required<ConnectionPoint>[] {
    const { tls, families } = this.options.settings;
    const rank = (point: ConnectionPoint): number => 2 * +point.tls + +(familyOf(point.address) === "ipv6");
    return (connectionPoints ?? [{ address: offerer, tls: tls?.required ?? false }])
      .filter(({ address }) => families.includes(familyOf(address)) && (isRoutable(address) || isLinkLocal(address)))
      .filter((point) => (point.tls ? tls !== undefined : !tls?.required))
      .sort((a, b) => rank(b) - rank(a))
      .slice(0, MAX_POINTS_TRIED)
      .map((point) => ({ port: DLEP_PORT, ...point }));
  }

  private connect(connection: Connection): void {
    const { onLink, link, settings, self, events } = this.options;
    const stateChanged = (): void => {
      if (session.peer) {
        this.warned.clear();
        events.stateChanged(session);
      }
      if (session.state === "reset") this.ended(session, connection);
    };
    const session = new RouterSession(self, { ...events, stateChanged });
    const { point } = connection;
    this.connections.set(session, connection);
    try {
      session.attach(onLink.connect(link.via, point, point.tls ? settings.tls : undefined, session));
    } catch (error) {
      session.closed(messageOf(error));
    }
  }

  private ended(session: RouterSession, { point, others: [next, ...others], offerer }: Connection): void {
    this.connections.delete(session);
    if (session.peer) return;
    this.options.context.count("dlep.sessions.failed");
    this.warnOnce(`no session with ${point.address}: ${session.reason}`);
    if (next) this.connect({ point: next, others, offerer });
    else if (offerer !== undefined) this.failed.add(offerer);
  }

  private offerers(): Address[] {
    return [...this.connections.values()].flatMap(({ offerer }) => offerer ?? []);
  }

  private reaches({ address, port }: Endpoint): boolean {
    return [...this.connections.values()].some(({ point }) => point.address === address && point.port === port);
  }

  private closeSockets(): void {
    for (const socket of this.sockets.splice(0)) socket.close();
  }

  private warnOnce(problem: string): void {
    if (this.warned.has(problem)) return;
    if (this.warned.size === MAX_WARNINGS) this.warned.clear();
    this.warned.add(problem);
    this.options.context.log("warn", `DLEP on ${this.options.link.via}: ${problem}`);
  }
}
