// Join Replies, and their acknowledgement (ODMRP §10.2 and §11).
import { isNewer } from "../common/sequence.js";
import type { Reception } from "../host/context.js";
import type { Parts, PendingReply, Session } from "./information-bases.js";
import { type JoinReply, replyMessage } from "./messages.js";

export interface ReplyEvents {
  /** A reply has reached the source's router. */
  answered(session: Session): void;
  unacknowledged(session: Session, reply: PendingReply): void;
}

export class Replies {
  constructor(
    private readonly parts: Parts,
    private readonly events: ReplyEvents,
  ) {}

  /** §10.2.1 and §10.2.3. */
  receive(reply: JoinReply, { interfaceName, source: sender }: Reception): void {
    const { context, sessions, interfaces } = this.parts;
    const session = sessions.find(reply.source, reply.group);
    const route = sessions.live(session?.route);
    if (!session || !route) return context.count("odmrp.jr.noRoute");
    if (interfaces.owns(reply.nextHop, interfaceName)) {
      const outcome = sessions.forward(session, reply.sequence);
      if (outcome === "old") return context.count("odmrp.jr.old");
      context.count("odmrp.jr.processed");
      const current = !isNewer(route.sequence, reply.sequence);
      if (current && (outcome === "new" || reply.ackRequired)) this.send(session, reply.sequence);
    } else if (route.upstream?.nextHop === sender && route.upstream.interfaceName === interfaceName) {
      if (!reply.leaf && !isNewer(route.sequence, reply.sequence)) this.overhear(session, reply.sequence);
    }
  }

  /** §10.2.2, §10.2.4 and §10.2.5. The session has a route. */
  send(session: Session, sequence: number): void {
    const { upstream } = session.route!;
    if (!upstream) {
      // The draft has the source stay silent, for which its neighbours would blacklist it.
      this.transmit(session, { sequence, nextHop: session.source }, false);
      return this.events.answered(session);
    }
    if (session.pending?.sequence !== sequence || session.pending.nextHop !== upstream.nextHop) {
      const acknowledged = this.parts.sessions.live(session.overheard)?.sequence === sequence;
      session.overheard = undefined;
      session.pending = { ...upstream, sequence, attempts: 1, acknowledged };
      if (!acknowledged) this.await(session, session.pending);
    }
    this.transmit(session, session.pending, false);
  }

  private overhear(session: Session, sequence: number): void {
    const { context, settings, neighbors } = this.parts;
    const { pending } = session;
    if (pending?.sequence !== sequence) {
      session.overheard = { sequence, expiresAt: context.clock.now() + settings.preAckTimeout };
    } else if (!pending.acknowledged) {
      pending.acknowledged = true;
      // If it has been blacklisted meanwhile, it was only slow.
      neighbors.unblacklist(pending);
    }
  }

  private await(session: Session, pending: PendingReply): void {
    const { context, settings } = this.parts;
    context.clock.after(settings.ackTimeout, () => {
      if (pending.acknowledged || session.pending !== pending || session.route?.sequence !== pending.sequence) return;
      if (pending.attempts >= settings.replyAttempts) return this.events.unacknowledged(session, pending);
      pending.attempts++;
      context.count("odmrp.jr.retried");
      this.transmit(session, pending, true);
      this.await(session, pending);
    });
  }

  /** A reply from a mere member must not pass for an acknowledgement, or it would hide a one-way link. */
  private transmit(session: Session, to: Pick<JoinReply, "sequence" | "nextHop">, ackRequired: boolean): void {
    const { sessions, interfaces } = this.parts;
    const { source, group } = session;
    const { sequence, nextHop } = to;
    const leaf = sessions.live(session.forwarding)?.sequence !== sequence;
    const reply = { source, group, sequence, nextHop, ackRequired, leaf };
    interfaces.broadcast("odmrp.jr.sent", reply, () => replyMessage(reply));
  }
}
