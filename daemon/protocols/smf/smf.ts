// Simplified Multicast Forwarding (RFC 6621) for one address family: tells the engine which packets to relay.
import type { Address } from "../../wire/address.js";
import { SL_MANET_ROUTERS } from "../../wire/code-points.js";
import type { IpPacket } from "../../wire/ip-packet.js";
import type { Millis } from "../../wire/time-value.js";
import { sameMembers } from "../common/collections.js";
import { Alarm } from "../common/timers.js";
import type { Protocol, ProtocolContext, Reception } from "../host/context.js";
import type { Mac } from "../host/packets.js";
import type { Forwarder, Verdict } from "../multicast/group-owners.js";
import type { Multicast } from "../multicast/multicast.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { Link, Neighbor } from "../nhdp/tuples.js";
import type { SmfSettings } from "./config.js";
import { priorityOf } from "./messages.js";
import { Priority } from "./relay-sets.js";
import { type Election, PreviousHops, RelayState } from "./relay-state.js";
import { smfViews } from "./views.js";

/** So that a burst of HELLOs costs one election. */
const ELECTION_DELAY: Millis = 50;

export class Smf implements Protocol, Forwarder {
  readonly name = "smf";
  readonly views: Protocol["views"];
  private readonly state: RelayState;
  private readonly previousHops: PreviousHops;
  private readonly update: Alarm;
  private election: Election;
  private stale = false;

  constructor(
    private readonly context: ProtocolContext,
    private settings: SmfSettings,
    private readonly nhdp: Nhdp,
    { owners }: Multicast,
  ) {
    this.state = new RelayState(nhdp.neighborhood, settings);
    this.previousHops = new PreviousHops(context, nhdp.neighborhood);
    this.election = this.state.elect();
    this.update = new Alarm(context.clock, () => this.current());

    owners.claim(this, settings.groups);
    owners.claim(this, [SL_MANET_ROUTERS[context.family]]);
    nhdp.extend({
      inspect:
        (hello) =>
        ({ link, neighbor }) => {
          const before = this.state.claims.get(neighbor);
          if (this.state.noteHello(link, neighbor, hello)) this.changed();
          this.noteClaim(neighbor, before);
        },
      decorate: (draft) => {
        this.state.decorate(draft, this.current());
        if (this.settings.mprs === "olsrv2") this.changed();
      },
      neighborhoodChanged: () => this.changed(),
    });
    context.onPacket((reception) => this.notePacket(reception));
    this.views = smfViews(
      nhdp.neighborhood,
      this.state,
      () => this.settings,
      () => this.current(),
    );
  }

  judge(_: IpPacket, interfaceName: string, sender: Mac): Verdict {
    return this.verdictOn(this.previousHops.linkFrom(interfaceName, sender));
  }

  admits(): boolean {
    return true;
  }

  originate(_: IpPacket, send: () => void): void {
    send();
  }

  /** For other protocols' floods, whose packets come from the neighbour's own address. */
  judgeFlood(interfaceName: string, neighbor: Address): Verdict {
    return this.verdictOn(this.nhdp.neighborhood.linkFrom(interfaceName, neighbor));
  }

  setInterfaces(): void {
    this.changed();
  }

  devicesChanged(): void {
    this.previousHops.follow(this.settings.relay === "s-mpr" ? this.context.devices() : []);
  }

  /** The groups stay as they are. */
  reconfigure(settings: SmfSettings): void {
    if (JSON.stringify(settings) === JSON.stringify(this.settings)) return;
    this.settings = settings;
    this.state.reconfigure(settings);
    this.devicesChanged();
    this.changed();
    this.nhdp.triggerHello();
  }

  /** A.2, B.2 and C.2. */
  private verdictOn(link: Link | undefined): Verdict {
    if (this.election.relays) return "relay";
    if (this.settings.relay !== "s-mpr" || link?.status !== "symmetric") return "ignore";
    if (this.state.selectors.has(link)) return "relay";
    // Its sender counts on no clean way through us, so its copy must not bar a selector's.
    return this.state.poorLinks.isPoorIn(link) ? "ignore" : "note";
  }

  private notePacket({ interfaceName, source, packet: { sequenceNumber } }: Reception): void {
    const link = this.nhdp.neighborhood.linkFrom(interfaceName, source);
    if (!link || sequenceNumber === undefined || !this.state.poorLinks.notePacket(link, source, sequenceNumber)) return;
    this.changed();
    this.nhdp.triggerHello();
  }

  private noteClaim(neighbor: Neighbor, before: ReturnType<RelayState["claims"]["get"]>): void {
    const { relay } = this.settings;
    const claim = this.state.claims.get(neighbor);
    const otherAlgorithm = claim?.algorithm !== before?.algorithm;
    // Our HELLOs pass its claim on.
    if (neighbor.symmetric && (otherAlgorithm || claim?.priority !== before?.priority)) this.nhdp.triggerHello();
    if (!claim || relay === "cf" || priorityOf(claim, relay) !== Priority.ABSENT) return;
    this.context.count("smf.incompatible");
    if (otherAlgorithm)
      this.context.log("warn", `${neighbor.addresses[0]} relays by ${claim.algorithm}, and this router by ${relay}`);
  }

  private changed(): void {
    this.stale = true;
    this.update.noLaterThan(this.context.clock.now() + ELECTION_DELAY);
  }

  private current(): Election {
    if (!this.stale) return this.election;
    this.stale = false;
    const before = this.election;
    const { priority, ownMprs, relays } = (this.election = this.state.elect());
    const selectionChanged = !sameMembers([...ownMprs], [...before.ownMprs]);
    if (priority !== before.priority || selectionChanged) this.nhdp.triggerHello();
    if (relays !== before.relays) {
      this.context.count("smf.relayChanges");
      this.context.event("relay.changed", { relay: relays });
    }
    return this.election;
  }
}
