// What the router's and the modem's end of a session share: its states and heartbeats (RFC 8175 §7), transactions
// (§8), extensions (§9) and the general rules (§12.1 and §12.2). Every request is answered at once, so only our
// own are ever outstanding.
import { decodeMessage, encodeMessage, Framer } from "../../wire/dlep/codec.js";
import { describeStatus, DlepError, endsSession, StatusCode } from "../../wire/dlep/model.js";
import type { Items, Message, PeerType, Status } from "../../wire/dlep/model.js";
import { isEui64 } from "../../wire/mac.js";
import type { Millis } from "../../wire/time-value.js";
import type { Limit } from "../common/limit.js";
import { Alarm } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { Stream, StreamEvents } from "../host/on-link.js";
import type { Mac } from "../host/packets.js";
import { Prefixes } from "./destinations.js";

export type SessionState = "connecting" | "initializing" | "in-session" | "terminating" | "reset";

export interface Participant extends Pick<ProtocolContext, "clock" | "count"> {
  peerType: PeerType;
  heartbeatInterval: Millis;
  missedHeartbeats: number;
  extensions: readonly number[];
  /** On the addresses and subnets of a peer or a destination. */
  prefixLimit: Limit;
  destinationLimit: Limit;
}

/** To connect and to exchange the first two messages, for which the RFC sets no time (§12.5). */
const INITIALIZATION_TIME: Millis = 10_000;

/** §7.3.1. A peer that claims less is given this much. */
const SHORTEST_INTERVAL: Millis = 1000;

/** §7.4. */
const TERMINATION_INTERVALS = 4;

/** Stands for the session itself among the subjects of transactions. */
const SESSION = "";

export const SUCCESS: Status = { code: StatusCode.SUCCESS };

export function unexpected({ type }: Message): DlepError {
  return new DlepError(StatusCode.UNEXPECTED_MESSAGE, `${type} is out of place`);
}

export function unknownDestination({ mac }: Message): DlepError {
  return new DlepError(StatusCode.INVALID_DESTINATION, `${mac} is not up`);
}

export abstract class Session implements StreamEvents {
  state: SessionState = "connecting";
  /** From the peer's first message. */
  peer: Required<Pick<Items, "peerType" | "heartbeatInterval" | "extensions">> | undefined;
  readonly peerPrefixes: Prefixes;
  /** Why it ended, or is ending. */
  reason: string | undefined;
  private stream: Stream | undefined;
  private readonly framer = new Framer();
  private readonly outstanding = new Map<Mac, Message["type"]>();
  private readonly heartbeat: Alarm;
  private readonly holdTimer: Alarm;
  /** Whether the session's MAC addresses have 64 bits, once the peer has named one (§13.7). */
  protected usesEui64: boolean | undefined;

  constructor(protected readonly self: Participant) {
    const { clock } = self;
    this.peerPrefixes = new Prefixes(self.prefixLimit);
    this.heartbeat = new Alarm(clock, () => this.beat());
    this.holdTimer = new Alarm(clock, () => {
      if (this.state === "in-session") this.terminate({ code: StatusCode.TIMED_OUT });
      else this.reset("no answer");
    });
    this.holdTimer.setAt(clock.now() + INITIALIZATION_TIME);
  }

  /** A message of the Session Initialization state. */
  protected abstract initialize(message: Message): void;
  /** A message of the In-Session state that has passed the general rules. */
  protected abstract handle(message: Message): void;
  /** Sends what had to wait for the transaction about this destination, or for the session's own. */
  protected abstract resume(mac: Mac | undefined): void;
  protected abstract knows(mac: Mac): boolean;
  protected abstract stateChanged(): void;

  get agreedExtensions(): number[] {
    return this.self.extensions.filter((type) => this.peer?.extensions.includes(type));
  }

  attach(stream: Stream): void {
    this.stream = stream;
  }

  opened(): void {
    this.enter("initializing");
  }

  received(bytes: Uint8Array): void {
    for (const frame of this.framer.push(bytes)) {
      if (this.state === "reset") return;
      try {
        this.self.count("dlep.received");
        this.dispatch(decodeMessage(frame));
      } catch (error) {
        if (!(error instanceof DlepError)) throw error;
        if (this.state === "terminating") continue;
        this.self.count("dlep.invalid");
        this.refuse({ code: error.code, text: error.message });
      }
    }
  }

  /** §7.5.1. */
  closed(reason: string): void {
    this.reset(reason);
  }

  /** For a participant that stops, and so cannot wait for the response. */
  shutDown(): void {
    if (this.state === "in-session") this.terminate({ code: StatusCode.SHUTTING_DOWN });
    this.reset("shutting down");
  }

  protected refuse(status: Status): void {
    this.terminate(status);
  }

  protected introduction(): Items {
    const { peerType, heartbeatInterval, extensions } = this.self;
    return { peerType, heartbeatInterval, ...(extensions.length > 0 && { extensions: [...extensions] }) };
  }

  protected establish(first: Message): void {
    const { peerType, heartbeatInterval, extensions = [] } = first;
    this.peer = { peerType: peerType!, heartbeatInterval: heartbeatInterval!, extensions };
    this.heartbeat.setAt(this.self.clock.now() + this.self.heartbeatInterval);
    this.notePeerAlive();
    this.enter("in-session");
  }

  /** §13.8.1 to §13.11.1: about the peer itself, what is inconsistent ends the session. */
  protected updatePeerPrefixes(message: Message): void {
    if (!this.peerPrefixes.apply(message))
      throw new DlepError(StatusCode.INVALID_DATA, "an address is added twice, or dropped though it was never added");
  }

  /** Whether a message about this destination, or else a session request, may be sent now. */
  protected isFree(mac: Mac = SESSION): boolean {
    return this.state === "in-session" && !this.outstanding.has(SESSION) && !this.outstanding.has(mac);
  }

  protected awaits(mac: Mac, request: Message["type"]): boolean {
    return this.outstanding.get(mac) === request;
  }

  protected request(message: Message): void {
    this.outstanding.set(message.mac ?? SESSION, message.type);
    this.send(message);
  }

  protected send(message: Message): void {
    this.self.count("dlep.sent");
    this.stream?.write(encodeMessage(message));
  }

  protected terminate(status: Status): void {
    this.reason = describeStatus(status);
    this.send({ type: "SessionTermination", status });
    this.heartbeat.cancel();
    this.holdTimer.setAt(this.self.clock.now() + TERMINATION_INTERVALS * this.self.heartbeatInterval);
    this.enter("terminating");
  }

  /** §7.5. */
  protected reset(reason: string): void {
    if (this.state === "reset") return;
    this.reason ??= reason;
    this.heartbeat.cancel();
    this.holdTimer.cancel();
    this.stream?.close();
    this.enter("reset");
  }

  protected dispatch(message: Message): void {
    const { type, status } = message;
    if (this.state === "terminating") {
      if (type === "SessionTerminationResponse") this.reset("terminated");
    } else if (type === "SessionTermination") {
      this.send({ type: "SessionTerminationResponse" });
      this.reset(`the peer says ${describeStatus(status!)}`);
    } else if (status && endsSession(status)) {
      this.terminate(status);
    } else if (this.state === "in-session") {
      this.notePeerAlive();
      if (type !== "Heartbeat") this.transact(message);
    } else {
      this.initialize(message);
    }
  }

  private transact(message: Message): void {
    const { type, mac } = message;
    if (mac !== undefined && isEui64(mac) !== (this.usesEui64 ??= isEui64(mac)))
      throw new DlepError(StatusCode.INVALID_DATA, "EUI-48 and EUI-64 addresses are mixed");
    const awaited = this.outstanding.get(mac ?? SESSION);
    const isResponse = type.endsWith("Response");
    if (isResponse && type !== `${awaited?.replace(/Request$/, "")}Response`)
      throw mac === undefined || awaited || this.knows(mac) ? unexpected(message) : unknownDestination(message);
    if (!isResponse && awaited && type !== "DestinationUpdate") throw unexpected(message);
    if (isResponse) this.outstanding.delete(mac ?? SESSION);
    this.handle(message);
    if (isResponse) this.resume(mac);
  }

  private beat(): void {
    this.send({ type: "Heartbeat" });
    this.heartbeat.setAt(this.self.clock.now() + this.self.heartbeatInterval);
  }

  private notePeerAlive(): void {
    const interval = Math.max(SHORTEST_INTERVAL, this.peer!.heartbeatInterval);
    this.holdTimer.setAt(this.self.clock.now() + this.self.missedHeartbeats * interval);
  }

  private enter(state: SessionState): void {
    this.state = state;
    this.stateChanged();
  }
}
