// What OLSRv2 adds to the Local Information Base, and which addresses are therefore ours (RFC 7181 §7 and §12.2).
import { comparePrefixes, contains, isAddress, isLinkLocal, isRoutable } from "../../wire/address.js";
import type { Address, Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { ExpiringSet } from "../common/expiring.js";
import type { PrefixRule } from "../common/prefix-filter.js";
import type { Clock } from "../host/context.js";
import { IPV6_DEFAULT, isSourceSpecific, type RouteKey, routeKey, targetOf } from "../host/route-key.js";
import type { LocalBase } from "../nhdp/local-base.js";
import type { AttachedNetwork } from "./config.js";

export interface Identity {
  /** Without one, an interface's address serves. */
  originator: Address | undefined;
  networks: readonly AttachedNetwork[];
  /** Given if any of them names an originator. */
  accept?: readonly PrefixRule[];
}

export class LocalRouter {
  originator: Address | undefined;
  readonly formerOriginators: ExpiringSet<Address>;
  private readonly announced = new Map<string, readonly AttachedNetwork[]>();
  /** Each once. The config's own take precedence. */
  private all: readonly AttachedNetwork[] = [];
  private attached: ReadonlySet<Prefix> = new Set();
  private sourced: ReadonlySet<RouteKey> = new Set();

  constructor(
    clock: Clock,
    originatorHoldTime: Millis,
    private readonly base: LocalBase,
    private identity: Identity,
  ) {
    this.formerOriginators = new ExpiringSet(clock, originatorHoldTime);
    this.setNetworks(identity.networks);
  }

  reconfigure({ originator, networks, accept }: Identity, originatorHoldTime: Millis): void {
    this.formerOriginators.setHoldTime(originatorHoldTime);
    this.identity = { originator, networks, accept };
    this.setNetworks(networks);
  }

  private setNetworks(networks: readonly AttachedNetwork[]): void {
    this.identity = { ...this.identity, networks };
    const listed = [...this.announced.values(), networks].flat();
    const byKey = new Map(listed.map((one) => [routeKey({ destination: one.prefix, from: one.from }), one]));
    const keys = [...byKey.keys()];
    this.all = [...byKey.values()];
    this.attached = new Set(keys.filter((key) => !isSourceSpecific(key)));
    this.sourced = new Set(keys.filter(isSourceSpecific));
  }

  announce(networks: readonly AttachedNetwork[], owner: string): void {
    this.announced.set(owner, networks);
    this.setNetworks(this.identity.networks);
  }

  disown(address: Address): void {
    this.formerOriginators.delete(address);
    this.base.removed.delete(address);
  }

  /** An address of an interface is advertised as that; as a network too, it would make our TCs invalid (§16.3.1). */
  networks(): AttachedNetwork[] {
    return this.all.filter(
      ({ prefix, from }) => from !== undefined || (prefix !== this.originator && !this.base.addresses.includes(prefix)),
    );
  }

  /** Keeps the originator for as long as it will do, since a new one is a new router to everyone else (§17.1). */
  chooseOriginator(): void {
    const routable = this.base.addresses.filter(isRoutable);
    const candidates = routable.length > 0 ? routable : this.base.addresses;
    const kept = candidates.find((address) => address === this.originator);
    const chosen = this.identity.originator ?? kept ?? candidates.toSorted(comparePrefixes)[0];
    if (this.originator !== undefined && this.originator !== chosen) this.formerOriginators.add(this.originator);
    if (chosen !== undefined) this.formerOriginators.delete(chosen);
    for (const address of this.base.withheld) this.formerOriginators.delete(address);
    this.originator = this.base.originator = chosen;
    this.base.fixedOriginator = this.identity.originator;
  }

  get accept(): Identity["accept"] {
    return this.identity.accept;
  }

  isOriginator(address: Address): boolean {
    return address === this.originator || this.formerOriginators.has(address);
  }

  /** A network of ours is ours from every source, but a default route leaves room for others' sources. */
  fullyOwns(prefix: RouteKey): boolean {
    if (isSourceSpecific(prefix)) {
      const { destination } = targetOf(prefix);
      return this.sourced.has(prefix) || (destination !== IPV6_DEFAULT && this.fullyOwns(destination));
    }
    return isAddress(prefix) ? this.ownsAddress(prefix) || this.base.withheld.has(prefix) : this.attached.has(prefix);
  }

  private ownsAddress(address: Address): boolean {
    return this.isOriginator(address) || this.attached.has(address) || this.base.has(address);
  }

  partlyOwns(prefix: Prefix): boolean {
    if (isAddress(prefix)) return this.ownsAddress(prefix);
    const others = [
      ...(this.originator ? [this.originator] : []),
      ...this.formerOriginators.members(),
      ...this.attached,
    ];
    return this.base.overlaps(prefix) || others.some((owned) => contains(prefix, owned));
  }

  /** NHDP judges link-local interface addresses, which need be unique only on their link. */
  clashesWithInterface(prefix: Prefix): boolean {
    return !isLinkLocal(prefix) && this.partlyOwns(prefix);
  }
}
