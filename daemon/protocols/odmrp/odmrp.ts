// The On-Demand Multicast Routing Protocol (draft-gerla-manet-odmrp-05) for one address family, with its extension
// for one-way links (draft-gerla-manet-odmrp-async-01).
import { familyOf } from "../../wire/address.js";
import { OdmrpMessageType } from "../../wire/code-points.js";
import type { IpPacket } from "../../wire/ip-packet.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import type { Message } from "../../wire/rfc5444/model.js";
import { limitsOf } from "../common/limit.js";
import { isNewer } from "../common/sequence.js";
import { InvalidMessageError } from "../host/context.js";
import type { LocalInterface, Protocol, ProtocolContext, Reception } from "../host/context.js";
import type { Forwarder, Verdict } from "../multicast/group-owners.js";
import type { Multicast } from "../multicast/multicast.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { Smf } from "../smf/smf.js";
import type { OdmrpSettings } from "./config.js";
import { Interfaces, Neighbors, type Parts, type ReverseRoute, type Session, Sessions } from "./information-bases.js";
import { Replies } from "./join-replies.js";
import { Loops } from "./loops.js";
import { type JoinQuery, readDiscovery, readMarking, readQuery, readReply, type SessionId } from "./messages.js";
import { Sources } from "./sources.js";
import { odmrpViews } from "./views.js";

const MAX_HOPS = 255;

/** The protocols that it builds on. It needs only the data path. */
export interface OdmrpDependencies {
  multicast: Multicast;
  nhdp: Nhdp | undefined;
  smf: Smf | undefined;
}

export class Odmrp implements Protocol, Forwarder {
  readonly name = "odmrp";
  readonly views: Protocol["views"];
  private readonly parts: Parts;
  private readonly sources: Sources;
  private readonly replies: Replies;

  constructor(
    context: ProtocolContext,
    settings: OdmrpSettings,
    private readonly dependencies: OdmrpDependencies,
  ) {
    const { multicast, nhdp } = dependencies;
    const limits = limitsOf(context, "odmrp", settings.limits);
    const sessions = new Sessions(context, settings, limits.sessions);
    const neighbors = new Neighbors(context, settings, limits.neighbors, (name, address) => {
      return nhdp?.neighborhood.linkFrom(name, address)?.addresses ?? [];
    });
    this.parts = {
      context,
      settings,
      limits,
      sessions,
      neighbors,
      interfaces: new Interfaces(context, settings, limits.floodRate, multicast),
    };
    this.sources = new Sources(this.parts);
    this.replies = new Replies(this.parts, {
      answered: (session) => this.sources.answered(session),
      unacknowledged: (session, reply) => (loops ? loops.discover(session, reply) : neighbors.blacklist(reply)),
    });
    const loops: Loops | undefined = settings.asym ? new Loops(this.parts, this.replies) : undefined;

    this.listen(OdmrpMessageType.JQ, readQuery, (query, reception) => this.receiveQuery(query, reception));
    this.listen(OdmrpMessageType.JR, readReply, (reply, reception) => this.replies.receive(reply, reception));
    if (loops) {
      this.listen(OdmrpMessageType.LD, readDiscovery, (loop, reception) => loops.receiveDiscovery(loop, reception));
      this.listen(OdmrpMessageType.LM, readMarking, (loop, reception) => loops.receiveMarking(loop, reception));
    }
    multicast.owners.claim(this, settings.groups);
    // A new member need not wait for the next query.
    multicast.onJoin((group) => sessions.of(group).forEach((session) => this.replyIfMember(session)));
    this.views = odmrpViews(this.parts, multicast);
  }

  /** §14. */
  judge({ source, destination }: IpPacket): Verdict {
    const { sessions } = this.parts;
    return sessions.live(sessions.find(source, destination)?.forwarding) ? "relay" : "ignore";
  }

  admits({ source, destination }: IpPacket): boolean {
    const foreign = this.sources.isForeign({ source, group: destination });
    if (foreign) this.parts.context.count("odmrp.foreignSource");
    return !foreign;
  }

  originate({ source, destination }: IpPacket, send: () => void): void {
    this.sources.carry({ source, group: destination }, send);
  }

  setInterfaces(interfaces: readonly LocalInterface[]): void {
    this.parts.interfaces.set(interfaces);
  }

  private listen<Content extends SessionId>(
    type: number,
    read: (message: Message) => Content,
    handle: (content: Content, reception: Reception) => void,
  ): void {
    const { context } = this.parts;
    const { multicast } = this.dependencies;
    // The packet's source becomes a next hop, so the signature must vouch for it.
    context.setSecurityRules(type, { coversSource: true, freshness: "clock" });
    context.onMessage(type, (message, reception) => {
      // The packet's source would become a next hop of the wrong length.
      if (familyOf(reception.source) !== context.family)
        throw new InvalidMessageError("an ODMRP message in the other family's packet");
      const content = read(decodeMessage(message));
      if (multicast.owners.of(content.group) === this && multicast.carries(reception.interfaceName, content.group))
        handle(content, reception);
      else context.count("odmrp.otherGroup");
    });
  }

  /** §10.1.1 and §10.1.3, and ODMRP-ASYM §9.1. */
  private receiveQuery(query: JoinQuery, reception: Reception): void {
    const { interfaceName, source: sender } = reception;
    const { context, settings, sessions, neighbors, interfaces } = this.parts;
    const { source, group, sequence, hopCount } = query;
    neighbors.heard(interfaceName, sender, query.lastAddress);
    const known = sessions.live(sessions.find(source, group)?.route);
    if (known?.undecided && known.sequence === sequence) this.passQuery(query, known, reception);
    // Where two routers speak for one host, a newer query silences the other, so they settle on one.
    if (interfaces.owns(source, interfaceName) || (known && !isNewer(sequence, known.sequence)))
      return context.count("odmrp.jq.duplicates");
    if (neighbors.isBlacklisted(interfaceName, sender)) return context.count("odmrp.jq.blacklisted");
    const session = sessions.open(query);
    if (!session) return;
    const distance = hopCount === undefined ? undefined : hopCount + 1;
    const expiresAt = context.clock.now() + settings.routeTimeout;
    session.route = { sequence, upstream: { interfaceName, nextHop: sender }, distance, expiresAt };
    session.pending = session.overheard = undefined;
    context.count("odmrp.jq.processed");
    this.passQuery(query, session.route, reception);
    this.replyIfMember(session);
  }

  /** §10.1.4 and §12. A copy from a sender that S-MPR does not know decides nothing (RFC 6621 B.2). */
  private passQuery({ source, group }: SessionId, route: ReverseRoute, from: Reception): void {
    const { settings, interfaces } = this.parts;
    const { sequence, distance } = route;
    const verdict =
      settings.flooding === "classic" ? "relay" : this.dependencies.smf!.judgeFlood(from.interfaceName, from.source);
    route.undecided = verdict === "ignore";
    if (verdict === "relay" && (distance ?? 0) <= MAX_HOPS && interfaces.mayFlood())
      interfaces.sendQuery({ source, group, sequence, hopCount: distance });
  }

  /** §13. */
  private replyIfMember(session: Session): void {
    const route = this.parts.sessions.live(session.route);
    if (route?.upstream && !session.pending && this.dependencies.multicast.hasMember(session.source, session.group))
      this.replies.send(session, route.sequence);
  }
}
