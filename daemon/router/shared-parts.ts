// What the instances of a router's protocols share, and what must be closed when it stops.
import { entryOf } from "../protocols/common/collections.js";
import type { Facilities, FacilityName } from "../protocols/host/facilities.js";
import type { Closable } from "../protocols/host/closable.js";
import type { Host } from "./host.js";

export class SharedParts {
  private readonly parts = new Map<string, Partial<Closable>>();

  constructor(private readonly host: Host) {}

  get<Part extends object>(name: string, make: () => Part): Part {
    return entryOf(this.parts, name, make) as Part;
  }

  decodeCache<Cache extends object>(name: string, make: () => Cache): Cache {
    const { decodeCaches } = this.host;
    return decodeCaches ? (entryOf(decodeCaches, name, make) as Cache) : this.get(`decode cache ${name}`, make);
  }

  facility<Name extends FacilityName>(name: Name): Facilities[Name] {
    return this.get(`facility ${name}`, () => this.host.openFacility(name));
  }

  /** Each before those that it was built on. */
  close(): void {
    for (const part of [...this.parts.values()].reverse()) part.close?.();
    this.parts.clear();
  }
}
