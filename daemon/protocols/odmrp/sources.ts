// The sessions whose packets enter the mesh here: their Join Queries (ODMRP §10.1.2 and §10.3), and their first
// packets, which wait for a forwarding group. The draft says neither when a source has stopped nor what those do.
import type { Millis } from "../../wire/time-value.js";
import { Alarm, EXPIRED } from "../common/timers.js";
import type { SequenceCounter } from "../host/context.js";
import type { Parts, Session } from "./information-bases.js";
import type { SessionId } from "./messages.js";

/** A source that has been held back by the rate limit tries again this soon. */
const RETRY_DELAY: Millis = 100;

interface Source {
  session: Session;
  lastDataAt: Millis;
  /** Each sends one packet. None once the wait is over. */
  held: (() => void)[] | undefined;
  release: Alarm;
}

export class Sources {
  private readonly active = new Map<Session, Source>();
  private readonly sequence: SequenceCounter;
  private heldCount = 0;

  constructor(private readonly parts: Parts) {
    this.sequence = parts.context.persistentCounter("query");
  }

  /** Whether another router on the host's link speaks for it. Two series of sequence numbers would spoil each other. */
  isForeign({ source, group }: SessionId): boolean {
    const { sessions } = this.parts;
    return sessions.live(sessions.find(source, group)?.route)?.upstream !== undefined;
  }

  carry(id: SessionId, send: () => void): void {
    const { context, sessions, limits } = this.parts;
    const session = sessions.open(id);
    if (!session) return;
    const source = this.active.get(session) ?? this.begin(session);
    source.lastDataAt = context.clock.now();
    if (source.held && limits.heldPackets.allows(this.heldCount + 1)) {
      this.heldCount++;
      return void source.held.push(send);
    }

    this.release(source);
    send();
  }

  /** The first reply is from the nearest member, so those further off get a little longer. */
  answered(session: Session): void {
    const source = this.active.get(session);
    if (source?.held) source.release.noLaterThan(this.parts.context.clock.now() + this.parts.settings.settleTime);
  }

  private begin(session: Session): Source {
    const { context, settings } = this.parts;
    const now = context.clock.now();
    const release = new Alarm(context.clock, () => this.release(source));
    const source: Source = { session, lastDataAt: now, held: [], release };
    this.active.set(session, source);
    release.setAt(now + settings.holdTime);
    this.query(source);
    return source;
  }

  private query(source: Source): void {
    const { session } = source;
    const { context, settings, sessions, interfaces } = this.parts;
    const now = context.clock.now();
    const idle = now - source.lastDataAt >= settings.sourceTimeout;
    if (idle || this.isForeign(session) || sessions.find(session.source, session.group) !== session) {
      this.release(source);
      return void this.active.delete(session);
    }
    const allowed = interfaces.mayFlood();
    const sequence = allowed || !session.route ? this.sequence.next() : session.route.sequence;
    const expiresAt = Math.max(session.route?.expiresAt ?? EXPIRED, now + settings.routeTimeout);
    session.route = { sequence, upstream: undefined, distance: 0, expiresAt };
    const { source: address, group } = session;
    if (allowed) interfaces.sendQuery({ source: address, group, sequence, hopCount: settings.asym ? 0 : undefined });
    context.clock.after(allowed ? settings.refreshInterval : RETRY_DELAY, () => this.query(source));
  }

  private release(source: Source): void {
    const { held } = source;
    if (!held) return;
    source.held = undefined;
    source.release.cancel();
    this.heldCount -= held.length;
    if (!this.isForeign(source.session)) for (const send of held) send();
  }
}
