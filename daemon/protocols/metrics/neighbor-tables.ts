// The system's neighbour tables, which are read only so often however many HELLOs come or destinations go.
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import type { Clock } from "../host/context.js";
import type { NeighborResolution } from "../host/on-link.js";
import type { Mac } from "../host/packets.js";

/** A neighbour that is missed for a HELLO is found for the next. A loss is reported only once. */
const OLDEST: Record<"forHello" | "forLoss", Millis> = { forHello: 250, forLoss: 20 };

interface Table {
  readAt: Millis;
  macs: Map<Address, Mac>;
  addresses: Map<Mac, Address[]>;
}

export class NeighborTables {
  private readonly tables = new Map<string, Table>();

  constructor(
    private readonly clock: Clock,
    private readonly system: NeighborResolution,
  ) {}

  /** Has the system look for a neighbour that it does not know. */
  resolve(interfaceName: string, address: Address): Mac | undefined {
    const mac = this.table(interfaceName, OLDEST.forHello).macs.get(address);
    if (mac === undefined) this.system.solicit(interfaceName, address);
    return mac;
  }

  addressesOf(interfaceName: string, mac: Mac): Address[] {
    return this.table(interfaceName, OLDEST.forLoss).addresses.get(mac) ?? [];
  }

  private table(interfaceName: string, oldest: Millis): Table {
    const held = this.tables.get(interfaceName);
    if (held && this.clock.now() - held.readAt < oldest) return held;
    const macs = this.system.neighbors(interfaceName);
    const addresses = new Map<Mac, Address[]>();
    for (const [address, mac] of macs) entryOf(addresses, mac, () => []).push(address);
    const table = { readAt: this.clock.now(), macs, addresses };
    this.tables.set(interfaceName, table);
    return table;
  }
}
