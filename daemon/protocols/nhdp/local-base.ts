// The Local Information Base (RFC 6130 §6).
import { type Address, contains, isAddress, isLinkLocal, type Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { ExpiringSet } from "../common/expiring.js";
import type { Clock, LocalInterface } from "../host/context.js";

export class LocalBase {
  interfaces: readonly LocalInterface[] = [];
  addresses: readonly Address[] = [];
  readonly removed: ExpiringSet<Address>;
  /** The kernel has these too, but they are left to another router that has them. */
  withheld: ReadonlySet<Address> = new Set();
  /** Those of a protocol that has one. A configured one cannot be withheld. */
  originator: Address | undefined;
  fixedOriginator: Address | undefined;

  constructor(clock: Clock, addressHoldTime: Millis) {
    this.removed = new ExpiringSet(clock, addressHoldTime);
  }

  /** Returns the addresses that are new. */
  update(interfaces: readonly LocalInterface[]): Address[] {
    const addresses = [...new Set(interfaces.flatMap((local) => local.addresses))];
    for (const address of this.addresses) if (!addresses.includes(address)) this.removed.add(address);
    const added = addresses.filter((address) => !this.addresses.includes(address));
    for (const address of added) this.removed.delete(address);
    for (const address of this.withheld) this.removed.delete(address);
    this.interfaces = interfaces;
    this.addresses = addresses;
    return added;
  }

  addressesOf(interfaceName: string): readonly Address[] {
    return this.interfaces.find((local) => local.name === interfaceName)?.addresses ?? [];
  }

  /** Whether this router has the address, or had it lately. */
  has(address: Address): boolean {
    return this.addresses.includes(address) || this.removed.has(address);
  }

  /** Whether the prefix covers such an address. */
  overlaps(prefix: Prefix): boolean {
    if (isAddress(prefix)) return this.has(prefix);
    const covered = (address: Address): boolean => contains(prefix, address);
    return this.addresses.some(covered) || this.removed.members().some(covered);
  }

  /**
   * Whether a HELLO's sender claims an address of ours (§12.1). A link-local address is unique only on its link,
   * so sharing one with another link is no conflict.
   */
  conflictsWith(interfaceName: string, sending: readonly Prefix[], all: readonly Prefix[]): boolean {
    const shared = all.filter((address) => this.overlaps(address));
    const onThisLink = (address: Prefix): boolean =>
      sending.includes(address) && this.addressesOf(interfaceName).some((own) => contains(address, own));
    return shared.length === all.length || shared.some((address) => !isLinkLocal(address) || onThisLink(address));
  }
}
