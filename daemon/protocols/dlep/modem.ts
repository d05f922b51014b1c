// A DLEP modem on one interface: it answers discovery, and accepts routers whether or not they asked (RFC 8175 §7.1).
import { type Address, familyOf } from "../../wire/address.js";
import { encodeSignal } from "../../wire/dlep/codec.js";
import { DLEP_GROUP, DLEP_PORT, DlepError, METRICS, metricsIn, StatusCode } from "../../wire/dlep/model.js";
import type { Items, Message, Metrics, Status } from "../../wire/dlep/model.js";
import type { Limit } from "../common/limit.js";
import type { Closable } from "../host/closable.js";
import type { Endpoint, OnLink, Stream, StreamEvents, TlsFiles } from "../host/on-link.js";
import type { Mac } from "../host/packets.js";
import { isEmpty, NO_PREFIXES, prefixChanges, type PrefixLists } from "./destinations.js";
import { signalReceiver } from "./messages.js";
import { type Participant, Session, SUCCESS, unexpected, unknownDestination } from "./session.js";

export interface ModemOptions extends Participant {
  interfaceName: string;
  /** Its connection points: at most one in each family. */
  addresses: readonly Address[];
  port: number;
  tls: TlsFiles | undefined;
  sessionLimit: Limit;
}

export class Modem {
  private readonly routers = new Map<ModemSession, Address>();
  private readonly sockets: Closable[] = [];

  constructor(
    onLink: OnLink,
    private readonly options: ModemOptions,
    private readonly radio: Radio,
  ) {
    const { interfaceName, addresses, port, tls, peerType } = options;
    const connectionPoints = addresses.map((address) => ({ address, port, tls: tls !== undefined }));
    const offer = encodeSignal({ type: "PeerOffer", peerType, connectionPoints });
    for (const family of addresses.map(familyOf)) {
      const answer = signalReceiver(options, "PeerDiscovery", (_, sender) => {
        if (!this.sessions().some((session) => this.routers.get(session) === sender.address))
          socket.send(offer, sender);
      });
      const serves = { address: DLEP_GROUP[family], port: DLEP_PORT };
      const socket = onLink.openDatagrams({ interfaceName, family, serves }, answer);
      const listener = onLink.listen({ interfaceName, family, port, tls }, (stream, peer) => this.accept(stream, peer));
      this.sockets.push(socket, listener);
    }
  }

  sessions(): ModemSession[] {
    for (const session of this.routers.keys()) if (session.state === "reset") this.routers.delete(session);
    return [...this.routers.keys()];
  }

  /** Says that the radio may have changes to report. */
  refresh(): void {
    for (const session of this.sessions()) session.refresh();
  }

  close(): void {
    for (const session of this.sessions()) session.shutDown();
    for (const socket of this.sockets.splice(0)) socket.close();
  }

  private accept(stream: Stream, { address }: Endpoint): StreamEvents {
    const session = new ModemSession(this.options, this.radio);
    session.attach(stream);
    if (this.options.sessionLimit.allows(this.sessions().length + 1)) this.routers.set(session, address);
    else session.shutDown();
    return session;
  }
}

// The modem's end of a session (RFC 8175 §12.5 to §12.19). It remembers what the router was told, and sends the
// difference from what the radio says now, so a link that flaps during a transaction piles nothing up (§10).

export interface RadioLink extends PrefixLists {
  /** The same metrics as the radio's `defaults`, with this link's values. */
  metrics: Metrics;
}

/** The device that a modem speaks for. */
export interface Radio {
  /** Every metric that it reports, with its session-wide value. */
  readonly defaults: Metrics;
  /** Those that it names unasked. */
  neighbors(): Mac[];
  /** Also for a group, if it can reach that. */
  linkTo(mac: Mac): RadioLink | undefined;
  /** Says whether the link now has these rates and no more than this latency. */
  grant(mac: Mac, requested: Metrics): boolean;
  /** A session has begun or ended, or its router has other addresses. */
  routersChanged(): void;
}

const DENIED: Status = { code: StatusCode.REQUEST_DENIED };

export class ModemSession extends Session {
  private readonly told = new Map<Mac, RadioLink>();
  /** Those that the router wants no updates of, until it announces them (§12.12 and §12.15). */
  private readonly declined = new Set<Mac>();
  private toldDefaults: Metrics = {};

  constructor(
    self: Participant,
    private readonly radio: Radio,
  ) {
    super(self);
  }

  /** Tells the router whatever has changed. */
  refresh(): void {
    if (!this.isFree()) return;
    const metrics = changedMetrics(this.toldDefaults, this.radio.defaults);
    if (isEmpty(metrics)) {
      for (const mac of new Set([...this.told.keys(), ...this.radio.neighbors()])) this.refreshDestination(mac);
      return;
    }
    // The router applies them to every destination, so those that differ are put right after the response.
    Object.assign(this.toldDefaults, metrics);
    for (const [mac, link] of this.told) this.told.set(mac, { ...link, metrics: { ...link.metrics, ...metrics } });
    this.request({ type: "SessionUpdate", ...metrics });
  }

  protected stateChanged(): void {
    if (this.state !== "initializing") this.radio.routersChanged();
  }

  /** §7.2: until a router has introduced itself, it is sent nothing at all. */
  protected override dispatch(message: Message): void {
    if (this.state === "initializing" && message.type !== "SessionInitialization") throw unexpected(message);
    super.dispatch(message);
  }

  protected override refuse(status: Status): void {
    if (this.state === "initializing") this.reset(status.text!);
    else this.terminate(status);
  }

  protected initialize(message: Message): void {
    this.updatePeerPrefixes(message);
    this.toldDefaults = { ...this.radio.defaults };
    this.send({ type: "SessionInitializationResponse", status: SUCCESS, ...this.introduction(), ...this.toldDefaults });
    this.establish(message);
    this.refresh();
  }

  protected knows(mac: Mac): boolean {
    return this.told.has(mac);
  }

  protected handle(message: Message): void {
    const mac = message.mac!;
    switch (message.type) {
      case "SessionUpdate":
        if (!isEmpty(metricsIn(message))) throw new DlepError(StatusCode.INVALID_DATA, "a router has no metrics");
        this.updatePeerPrefixes(message);
        this.send({ type: "SessionUpdateResponse", status: SUCCESS });
        return this.radio.routersChanged();
      case "SessionUpdateResponse":
      case "DestinationDownResponse":
        return;
      case "DestinationUpResponse":
        if (message.status!.code !== StatusCode.SUCCESS) this.decline(mac);
        return;
      case "DestinationAnnounce":
        return this.answerAnnouncement(mac);
      case "DestinationDown":
        if (!this.knows(mac)) throw unknownDestination(message);
        this.decline(mac);
        return this.send({ type: "DestinationDownResponse", mac, status: SUCCESS });
      case "LinkCharacteristicsRequest":
        if (!this.knows(mac)) throw unknownDestination(message);
        return this.answerRequest(mac, metricsIn(message));
      default:
        throw unexpected(message);
    }
  }

  protected resume(mac: Mac | undefined): void {
    if (mac === undefined) this.refresh();
    else this.refreshDestination(mac);
  }

  private decline(mac: Mac): void {
    this.told.delete(mac);
    if (this.radio.neighbors().includes(mac)) this.declined.add(mac);
  }

  private answerAnnouncement(mac: Mac): void {
    const type = "DestinationAnnounceResponse";
    this.declined.delete(mac);
    const link = this.radio.linkTo(mac);
    if (!link || !(this.knows(mac) || this.self.destinationLimit.allows(this.told.size + 1)))
      return this.send({ type, mac, status: DENIED });
    this.told.set(mac, link);
    this.send({ type, mac, status: SUCCESS, ...describe(link) });
  }

  private answerRequest(mac: Mac, requested: Metrics): void {
    const status = this.radio.grant(mac, requested) ? SUCCESS : DENIED;
    const told = this.told.get(mac)!;
    const { metrics } = this.radio.linkTo(mac) ?? told;
    this.told.set(mac, { ...told, metrics });
    this.send({ type: "LinkCharacteristicsResponse", mac, status, ...metrics });
  }

  private refreshDestination(mac: Mac): void {
    if (!this.isFree(mac) || this.declined.has(mac)) return;
    const told = this.told.get(mac);
    const link = this.radio.linkTo(mac);
    if (link && told) {
      const changes = { ...changedMetrics(told.metrics, link.metrics), ...prefixChanges(told, link) };
      this.told.set(mac, link);
      if (!isEmpty(changes)) this.send({ type: "DestinationUpdate", mac, ...changes });
    } else if (told) {
      this.told.delete(mac);
      this.request({ type: "DestinationDown", mac });
    } else if (link && this.radio.neighbors().includes(mac)) {
      this.told.set(mac, link);
      this.request({ type: "DestinationUp", mac, ...describe(link) });
    }
  }
}

function describe(link: RadioLink): Items {
  return { ...link.metrics, ...prefixChanges(NO_PREFIXES, link) };
}

function changedMetrics(before: Metrics, after: Metrics): Metrics {
  return Object.fromEntries(METRICS.flatMap((name) => (before[name] === after[name] ? [] : [[name, after[name]]])));
}
