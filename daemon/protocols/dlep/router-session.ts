// The router's end of a session (RFC 8175 §12.5 to §12.19).
import type { Address } from "../../wire/address.js";
import { type Message, type Metrics, metricsIn, StatusCode } from "../../wire/dlep/model.js";
import { asEui64, isEui64 } from "../../wire/mac.js";
import type { Millis } from "../../wire/time-value.js";
import { Alarm } from "../common/timers.js";
import type { Mac } from "../host/packets.js";
import { Destinations, isEmpty, isGroupMac, NO_PREFIXES, prefixChanges } from "./destinations.js";
import type { Destination, PrefixLists } from "./destinations.js";
import { type Participant, Session, SUCCESS, unexpected, unknownDestination } from "./session.js";

export interface Interest {
  mac: Mac;
  address?: Address;
}

export interface RouterParticipant extends Participant {
  /** The router's own, on the interface that the modem serves. */
  addresses(): Address[];
  /** What to ask about with Destination Announce. */
  interests: readonly Interest[];
  /** What to ask of the link to each neighbour, if anything. */
  requested: Metrics | undefined;
}

export interface RouterSessionEvents {
  stateChanged(session: RouterSession): void;
  destinationUp(destination: Destination): void;
  destinationDown(destination: Destination): void;
  /** Some destination's metrics or addresses may be new. */
  updated(): void;
}

/** A modem names what it knows first. An announcement that crossed one of those would end the session (§8). */
const ANNOUNCE_DELAY: Millis = 1000;

/** For a destination that the modem could not reach, or has lost. */
const ANNOUNCE_INTERVAL: Millis = 30_000;

export class RouterSession extends Session {
  readonly destinations: Destinations;
  private told: PrefixLists = NO_PREFIXES;
  /** Destinations for which a Link Characteristics Request has yet to be sent. */
  private readonly unasked = new Set<Mac>();
  private readonly announcing: Alarm;
  private announcementDue = false;
  private hasChanges = false;

  constructor(
    protected override readonly self: RouterParticipant,
    private readonly events: RouterSessionEvents,
  ) {
    super(self);
    this.destinations = new Destinations(this.peerPrefixes, self.prefixLimit);
    this.announcing = new Alarm(self.clock, () => this.announce());
  }

  /** A modem may name thousands of destinations at once (§10), so their updates are passed on together. */
  override received(bytes: Uint8Array): void {
    this.hasChanges = false;
    super.received(bytes);
    if (this.hasChanges) this.events.updated();
  }

  /** Tells the modem, if the router's addresses have changed. */
  addressesChanged(): void {
    if (!this.isFree()) return;
    const changes = this.takeAddressChanges();
    if (!isEmpty(changes)) this.request({ type: "SessionUpdate", ...changes });
  }

  protected stateChanged(): void {
    if (this.state === "initializing") {
      this.send({ type: "SessionInitialization", ...this.introduction(), ...this.takeAddressChanges() });
    } else if (this.state !== "in-session") {
      this.announcing.cancel();
      for (const { mac } of this.destinations.all()) this.destinations.remove(mac);
    }
    this.events.stateChanged(this);
  }

  protected initialize(message: Message): void {
    if (message.type !== "SessionInitializationResponse") throw unexpected(message);
    if (message.status!.code !== StatusCode.SUCCESS) return this.terminate(message.status!);
    this.updatePeerPrefixes(message);
    this.destinations.updateAll(message);
    this.establish(message);
    if (this.self.interests.length > 0) this.announcing.setAt(this.self.clock.now() + ANNOUNCE_DELAY);
    this.addressesChanged();
  }

  protected knows(mac: Mac): boolean {
    return this.destinations.get(mac) !== undefined;
  }

  protected handle(message: Message): void {
    this.destinations.requireDeclared(message);
    const { mac, status } = message;
    switch (message.type) {
      case "SessionUpdate":
        this.updatePeerPrefixes(message);
        this.destinations.updateAll(message);
        this.hasChanges = true;
        return this.send({ type: "SessionUpdateResponse", status: SUCCESS });
      case "SessionUpdateResponse":
        return;
      case "DestinationUp": {
        const code = this.admit(message) ? StatusCode.SUCCESS : StatusCode.NOT_INTERESTED;
        this.send({ type: "DestinationUpResponse", mac, status: { code } });
        return this.resume(mac);
      }
      case "DestinationAnnounceResponse":
        if (status!.code === StatusCode.SUCCESS && !this.admit(message)) this.request({ type: "DestinationDown", mac });
        return;
      case "DestinationDown": {
        const destination = this.named(message);
        this.destinations.remove(mac!);
        this.unasked.delete(mac!);
        this.send({ type: "DestinationDownResponse", mac, status: SUCCESS });
        return this.events.destinationDown(destination);
      }
      case "DestinationDownResponse":
        return;
      case "LinkCharacteristicsResponse":
        this.named(message).requestStatus = status!.code;
        return this.update(this.named(message), message);
      case "DestinationUpdate":
        // One that we are giving up may be updated until the modem has heard so.
        if (this.knows(mac!) || !this.awaits(mac!, "DestinationDown")) this.update(this.named(message), message);
        return;
      default:
        throw unexpected(message);
    }
  }

  protected resume(mac: Mac | undefined): void {
    if (mac === undefined) this.addressesChanged();
    if (this.announcementDue) this.announce();
    for (const due of mac === undefined ? [...this.unasked] : [mac]) {
      if (this.isFree(due) && this.unasked.delete(due))
        this.request({ type: "LinkCharacteristicsRequest", mac: due, ...metricsIn(this.self.requested!) });
    }
  }

  private named(message: Message): Destination {
    const destination = this.destinations.get(message.mac!);
    if (!destination) throw unknownDestination(message);
    return destination;
  }

  /** Says whether there was room for it. */
  private admit(message: Message): boolean {
    const mac = message.mac!;
    if (!this.knows(mac) && !this.self.destinationLimit.allows(this.destinations.size + 1)) return false;
    const destination = this.destinations.add(mac);
    this.update(destination, message);
    if (this.self.requested && !isGroupMac(mac)) this.unasked.add(mac);
    this.events.destinationUp(destination);
    return true;
  }

  private update(destination: Destination, message: Message): void {
    if (!this.destinations.update(destination, message)) this.self.count("dlep.inconsistent");
    this.hasChanges = true;
  }

  private announce(): void {
    this.announcementDue = !this.isFree();
    if (this.announcementDue) return;
    for (const { mac, address } of this.interestsInFormat()) {
      if (this.knows(mac) || !this.isFree(mac)) continue;
      const addresses = address === undefined ? undefined : [{ prefix: address, add: true }];
      this.request({ type: "DestinationAnnounce", mac, addresses });
    }
    this.announcing.setAt(this.self.clock.now() + ANNOUNCE_INTERVAL);
  }

  /** An address of the other format would end the session (§13.7). Until the modem names one, the config decides. */
  private interestsInFormat(): Interest[] {
    const { interests } = this.self;
    return (this.usesEui64 ?? interests.some(({ mac }) => isEui64(mac)))
      ? interests.map((interest) => ({ ...interest, mac: asEui64(interest.mac) }))
      : interests.filter(({ mac }) => !isEui64(mac));
  }

  private takeAddressChanges(): Pick<Message, "addresses"> {
    const before = this.told;
    this.told = { addresses: this.self.addresses().slice(0, this.self.prefixLimit.max), subnets: [] };
    return prefixChanges(before, this.told);
  }
}
