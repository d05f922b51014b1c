// ODMRP-ASYM §9.2 and §9.3: a router whose reply is not heard looks for a loop that leads through some router nearer
// to the source, the summit, and back to itself. The part from the summit on then forwards the data.
import type { Reception } from "../host/context.js";
import type { Parts, PendingReply, Session } from "./information-bases.js";
import type { Replies } from "./join-replies.js";
import { discoveryMessage, type LoopDiscovery, type LoopMarking, markingMessage, NO_SUMMIT } from "./messages.js";

export class Loops {
  /** The Pending Loops Set: our own, and the least distance that we have passed on for each of the others'. */
  private readonly own = new WeakMap<Session, PendingReply>();
  private readonly passedOn = new Map<string, number>();

  constructor(
    private readonly parts: Parts,
    private readonly replies: Replies,
  ) {}

  /** §9.2.2. The upstream router is blacklisted only if no loop is found, since a loop relies on its queries. */
  discover(session: Session, reply: PendingReply): void {
    const { context, settings, interfaces, neighbors } = this.parts;
    const { source, group } = session;
    const [address, distance] = [interfaces.ownAddress(), session.route?.distance];
    if (address === undefined || distance === undefined) return neighbors.blacklist(reply);
    this.own.set(session, reply);
    const leastDistance = Math.min(distance, 0xff);
    this.flood({ source, group, path: [address], summit: NO_SUMMIT, leastDistance, hopLimit: settings.loopHopLimit });
    context.clock.after(settings.loopTimeout, () => {
      if (this.own.get(session) !== reply) return;
      this.own.delete(session);
      if (reply.acknowledged) return;
      context.count("odmrp.loops.failed");
      context.event("loop.failed", { source, group });
      neighbors.blacklist(reply);
    });
  }

  /** §9.2.1, §9.2.3 and §9.2.4. */
  receiveDiscovery(loop: LoopDiscovery, { interfaceName }: Reception): void {
    const { context, settings, sessions, interfaces } = this.parts;
    const { source, group, path, hopLimit } = loop;
    const hopCount = path.length - 1;
    const place = path.findIndex((address) => interfaces.owns(address, interfaceName));
    const session = sessions.find(source, group);
    if (place === 0 && session && hopCount <= hopLimit) return this.close(session, loop);
    const address = interfaces.ownAddress();
    if (place >= 0 || hopCount >= hopLimit || address === undefined) return;

    const distance = sessions.live(session?.route)?.distance ?? Infinity;
    const nearer = distance < loop.leastDistance && path.length < 0xff;
    const onward = {
      ...loop,
      path: [...path, address],
      ...(nearer && { summit: path.length + 1, leastDistance: distance }),
    };
    // The draft passes every copy on, which grows with the number of paths.
    const key = `${path[0]} ${source} ${group}`;
    const earlier = this.passedOn.get(key);
    if (onward.leastDistance >= (earlier ?? Infinity)) return;
    if (earlier === undefined) {
      if (!this.parts.limits.loops.allows(this.passedOn.size + 1)) return;
      context.clock.after(settings.loopTimeout, () => this.passedOn.delete(key));
    }
    this.passedOn.set(key, onward.leastDistance);
    this.flood(onward);
  }

  /** §9.3.1 and §9.3.3. */
  receiveMarking(loop: LoopMarking, { interfaceName }: Reception): void {
    const { context, sessions, interfaces } = this.parts;
    if (!interfaces.owns(loop.path[0]!, interfaceName)) return;
    if (loop.summit === 1) {
      const session = sessions.find(loop.source, loop.group);
      const route = sessions.live(session?.route);
      if (!session || !route) return context.count("odmrp.lm.noRoute");
      sessions.forward(session, loop.sequence);
      this.replies.send(session, route.sequence);
    } else if (loop.summit === NO_SUMMIT) {
      const session = sessions.open(loop);
      if (session) sessions.forward(session, loop.sequence);
    }
    this.passMarking(loop);
  }

  /** §9.2.3 has this test the wrong way round, so that no loop could pass it; §4 has it right. */
  private close(session: Session, { source, group, path, summit, leastDistance }: LoopDiscovery): void {
    const route = this.parts.sessions.live(session.route);
    if (!this.own.has(session) || !route || summit <= 1 || leastDistance >= (route.distance ?? 0)) return;
    this.own.delete(session);
    this.parts.context.count("odmrp.loops.found");
    this.passMarking({ source, group, path, summit, sequence: route.sequence });
  }

  private flood(loop: LoopDiscovery): void {
    const { interfaces } = this.parts;
    if (interfaces.mayFlood()) interfaces.broadcast("odmrp.ld.sent", loop, () => discoveryMessage(loop));
  }

  /** §9.3.4. It goes to all neighbours, as ARP and neighbour discovery fail over a one-way link. */
  private passMarking(loop: LoopMarking): void {
    const onward = { ...loop, path: loop.path.slice(1), summit: Math.max(NO_SUMMIT, loop.summit - 1) };
    if (onward.path.length > 0) this.parts.interfaces.broadcast("odmrp.lm.sent", loop, () => markingMessage(onward));
  }
}
