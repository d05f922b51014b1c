// Addresses that two neighbours both list. RFC 6130 §12.3 would take the two for one router, whose link then flaps
// between them. Their originator addresses tell them apart, so each keeps its own tuple. The address stays with one,
// and out of both links: as a next hop it could be either, and each would read what we say of it as said of itself.
import { type Address, isAddress, isLinkLocal, type Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { sameMembers } from "../common/collections.js";
import { Alarm } from "../common/timers.js";
import type { ProtocolContext, Reception } from "../host/context.js";
import type { HelloExtension } from "./extension.js";
import { type Hello, withoutAddresses } from "./messages.js";
import type { Neighborhood } from "./neighborhood.js";
import type { Link, Neighbor } from "./tuples.js";

/** Beyond so many, §12.3 takes its course. */
const MAX_CONTESTS = 256;

/** A forged HELLO can ask to be believed for weeks. */
const LONGEST_BELIEF: Millis = 120_000;

/** Routers are named by their originator addresses. */
interface Contest {
  holder: Address;
  rival: Address;
  /** Not until the rival has listed the address again, since it may only have moved. */
  confirmed: boolean;
  until: Millis;
}

interface Sender {
  originator: Address;
  hello: Hello;
  interfaceName: string;
}

export class NeighborConflicts implements HelloExtension {
  private readonly originators = new WeakMap<Neighbor, { now: Address; before: Address | undefined }>();
  private readonly contests = new Map<Prefix, Contest>();
  /** Until when a neighbour is known to withhold an address, by interface and address. */
  private readonly withheld = new Map<string, Millis>();
  private readonly expiry: Alarm;
  /** Of the HELLO that is being processed, unless its neighbour is known to have that one. */
  private newOriginator: Address | undefined;

  constructor(
    private readonly context: ProtocolContext,
    private readonly neighborhood: Neighborhood,
    private readonly besideOlsrd2: ReadonlySet<string>,
  ) {
    this.expiry = new Alarm(context.clock, () => this.update());
  }

  /** Gives the HELLO as it is to be processed. `link` is the one that it came over, if there is one yet. */
  screen(hello: Hello, { interfaceName }: Reception, link: Link | undefined): Hello {
    return this.withoutWithheld(this.withoutContested(hello, interfaceName, link), interfaceName);
  }

  /** The neighbour that withholds an address would answer for it as well as the one that lists it. */
  private withoutWithheld(hello: Hello, interfaceName: string): Hello {
    const { withheld } = this;
    if (hello.withheld.length + withheld.size === 0) return hello;
    const now = this.context.clock.now();
    for (const [key, until] of withheld) if (until <= now) withheld.delete(key);
    for (const address of hello.withheld) {
      const key = `${interfaceName} ${address}`;
      if (withheld.has(key) || withheld.size < MAX_CONTESTS)
        withheld.set(key, now + Math.min(hello.validity, LONGEST_BELIEF));
    }
    const ambiguous = hello.sendingAddresses.filter((address) => withheld.has(`${interfaceName} ${address}`));
    return ambiguous.length > 0 && ambiguous.length < hello.sendingAddresses.length
      ? withoutAddresses(hello, ambiguous)
      : hello;
  }

  private withoutContested(hello: Hello, interfaceName: string, link: Link | undefined): Hello {
    const { originator } = hello.message;
    const known = link?.neighbor;
    const isKnown = known && this.originators.get(known)?.now === originator;
    const unchanged = isKnown && sameMembers(known.addresses, hello.senderAddresses);
    this.newOriginator = unchanged ? undefined : originator;
    if (originator === undefined || (unchanged && this.contests.size === 0)) return hello;

    const sender = { originator, hello, interfaceName };
    const listed = new Set(hello.senderAddresses);
    const foreign = [...this.neighborhood.neighbors].flatMap((neighbor) => this.contend(sender, listed, neighbor));
    const unlinked: Prefix[] = [];
    for (const [address, { holder, rival, confirmed }] of this.contests) {
      if (rival === originator && !foreign.includes(address)) this.end(address);
      else if (confirmed && holder === originator && address !== originator && isAddress(address))
        unlinked.push(address);
    }
    if (foreign.length + unlinked.length === 0) return hello;
    const screened = withoutAddresses(hello, unlinked, foreign);
    return screened.sendingAddresses.length > 0 ? screened : withoutAddresses(hello, [], foreign);
  }

  readonly inspect: HelloExtension["inspect"] = () => {
    const now = this.newOriginator;
    if (now === undefined) return undefined;
    return ({ neighbor }) => {
      const known = this.originators.get(neighbor);
      if (known?.now !== now) this.originators.set(neighbor, { now, before: known?.now });
    };
  };

  /** olsrd2 gives up a link if we list any address of its interface without that link's metric. */
  readonly decorate: HelloExtension["decorate"] = (draft) => {
    const { contests, withheld } = this;
    const { local } = this.neighborhood;
    if (contests.size + withheld.size + local.withheld.size === 0 || !this.besideOlsrd2.has(draft.interfaceName))
      return;
    const isShared = (address: Prefix): boolean =>
      contests.has(address) || local.withheld.has(address) || withheld.has(`${draft.interfaceName} ${address}`);
    draft.neighbors = draft.neighbors.filter(({ address, link }) => link !== undefined || !isShared(address));
  };

  /** Settles what the sender has in common with one neighbour. Gives what is to be left out of the HELLO. */
  private contend(sender: Sender, listed: ReadonlySet<Prefix>, neighbor: Neighbor): Prefix[] {
    const { originator, hello, interfaceName } = sender;
    const other = this.originators.get(neighbor)?.now;
    if (other === undefined || other === originator) return [];
    const onThisLink = (address: Prefix): boolean =>
      hello.sendingAddresses.includes(address) &&
      [...neighbor.links].some((link) => link.interfaceName === interfaceName && link.addresses.includes(address));
    const common = neighbor.addresses.filter(
      (address) => listed.has(address) && (!isLinkLocal(address) || onThisLink(address)),
    );
    if (common.length === 0 || this.isRenamed(sender, neighbor, common)) return [];
    if (this.contests.size + common.length > MAX_CONTESTS && !common.every((address) => this.contests.has(address)))
      return [];

    const survives = (addresses: readonly Prefix[], address: Prefix): boolean =>
      !addresses.includes(address) ||
      addresses.some((own) => !common.includes(own) && (isLinkLocal(own) || !isLinkLocal(address)));
    const senderSpares = (address: Prefix): boolean =>
      address !== originator && survives(hello.sendingAddresses, address);
    const otherSpares = (address: Prefix): boolean =>
      address !== other && [...neighbor.links].every(({ addresses }) => survives(addresses, address));
    if (!common.every((address) => senderSpares(address) || otherSpares(address))) return [];

    const until = this.context.clock.now() + Math.min(hello.validity, LONGEST_BELIEF);
    return common.filter((address) => {
      const earlier = this.contests.get(address);
      const takes = otherSpares(address) && (!earlier || !senderSpares(address));
      const [holder, rival] = takes ? [originator, other] : [other, originator];
      // With three or more, the first two stay the ones that are named.
      const names = earlier?.confirmed && earlier.holder === holder ? earlier : { holder, rival };
      this.contests.set(address, { ...names, confirmed: earlier !== undefined || !takes, until });
      this.expiry.noLaterThan(earlier?.confirmed ? until : this.context.clock.now());
      if (otherSpares(address)) this.unlink(neighbor, address, takes);
      return !takes;
    });
  }

  /** A new originator address whose list includes the old list, or lies within it, unless the two take turns. */
  private isRenamed({ originator, hello }: Sender, neighbor: Neighbor, common: readonly Prefix[]): boolean {
    if (common.length < Math.min(neighbor.addresses.length, hello.senderAddresses.length)) return false;
    const isNew = [...this.neighborhood.neighbors].every((known) => this.originators.get(known)?.now !== originator);
    return isNew && this.originators.get(neighbor)?.before !== originator;
  }

  private unlink(neighbor: Neighbor, address: Prefix, wholly: boolean): void {
    const links = [...neighbor.links].filter(({ addresses }) => addresses.includes(address));
    for (const link of links) link.addresses = link.addresses.filter((own) => own !== address);
    if (wholly) neighbor.addresses = neighbor.addresses.filter((own) => own !== address);
    if (wholly || links.length > 0) this.neighborhood.events.symmetryChanged();
  }

  private end(address: Prefix): void {
    this.contests.delete(address);
    this.expiry.noLaterThan(this.context.clock.now());
  }

  private update(): void {
    const { context, contests } = this;
    for (const [address, { until }] of contests) if (until <= context.clock.now()) contests.delete(address);
    this.expiry.setAt(Math.min(...[...contests.values()].map(({ until }) => until)));
    const confirmed = [...contests].filter(([, contest]) => contest.confirmed);
    context.setProblems(
      "neighbours' addresses",
      confirmed.map(([address, { holder, rival }]) => ({
        kind: "shared-address",
        message: `the neighbours ${holder} and ${rival} both have ${address}; it is routed to ${holder}`,
      })),
    );
  }
}
