// The BRIO-Cache (§4.2.2, §4.2.3): what each neighbour last said of each border router.
import type { Address } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { leastBy } from "../../core/collections.js";
import { sequenceDistance } from "../../core/sequence.js";
import type { SettingsOf } from "../config.js";
import type { Setup } from "../method.js";
import { type Brio, MAXIMUM_HOPS, MAXIMUM_UPM } from "./brio.js";

const LARGEST_ACCEPTED_STEP = 65_000;
const LONGEST_LIFE: Millis = 5_400_000;
const LONGEST_INTERVAL: Millis = 1_800_000;
const MISSED_INTERVALS = 3;
const INCREMENT = { usual: 1024, most: 0xff_ffff } as const;

export interface Sender {
  interfaceName: string;
  neighbor: Address;
}

export interface Entry extends Sender {
  key: string;
  brio: Brio;
  heardAt: Millis;
  interval: Millis;
}

/** An entry, with this router's own hop added. */
export interface Path extends Entry {
  upm: number;
  hops: number;
}

export class Cache {
  private readonly entries = new Map<string, Entry>();

  /** `inUse` is asked of an entry's key before the entry is removed. */
  constructor(
    private readonly setup: Setup,
    private readonly settings: SettingsOf<"brdp">,
    private readonly inUse: (key: string) => boolean,
  ) {}

  /** `signalled` is the sender's interval, if it gives one. */
  record(brio: Brio, sender: Sender, signalled: Millis | undefined): void {
    const { context } = this.setup;
    const now = context.clock.now();
    const key = `${brio.border} ${sender.interfaceName} ${sender.neighbor}`;
    const known = this.entries.get(key);
    if (known && sequenceDistance(brio.sequence, known.brio.sequence) > LARGEST_ACCEPTED_STEP)
      return context.count("brdp.outdated");
    if (!known && !this.makeRoom(brio)) return;
    const measured = Math.max(this.settings.maxInterval, known ? now - known.heardAt : 0);
    const interval = Math.min(LONGEST_INTERVAL, signalled ?? measured);
    this.entries.set(key, { ...sender, key, brio, heardAt: now, interval });
  }

  paths(): Path[] {
    const now = this.setup.context.clock.now();
    return [...this.entries.values()].map((entry) => {
      const increment = now - entry.heardAt > MISSED_INTERVALS * entry.interval ? undefined : this.increment(entry);
      const [upm, hops] = [entry.brio.upm + (increment ?? Infinity), entry.brio.hops + 1];
      const lost = upm >= MAXIMUM_UPM || hops >= MAXIMUM_HOPS;
      return { ...entry, upm: lost ? MAXIMUM_UPM : upm, hops: lost ? MAXIMUM_HOPS : hops };
    });
  }

  clean(): void {
    const now = this.setup.context.clock.now();
    for (const { key, heardAt, interval } of this.entries.values()) {
      const stale = now - heardAt > MISSED_INTERVALS * Math.max(interval, this.settings.maxInterval);
      if (now - heardAt > LONGEST_LIFE || (stale && !this.inUse(key))) this.entries.delete(key);
    }
  }

  /** §4.3. Where OLSRv2 runs, a link counts only if it works both ways, and costs what its worse direction does. */
  private increment({ interfaceName, neighbor }: Sender): number | undefined {
    const { nhdp, olsrv2 } = this.setup;
    const { increment } = this.settings;
    if (!nhdp || !olsrv2) return increment ?? INCREMENT.usual;
    const link = nhdp.neighborhood.linkFrom(interfaceName, neighbor);
    if (link?.status !== "symmetric") return undefined;
    const { states } = olsrv2.bases;
    return increment ?? Math.min(INCREMENT.most, Math.max(states.inMetricOf(link), states.ofLink(link).outMetric ?? 1));
  }

  /** The dearest entry that is not in use gives way to a cheaper one. */
  private makeRoom({ upm }: Brio): boolean {
    if (this.setup.limits.cache.allows(this.entries.size + 1)) return true;
    const spare = [...this.entries.values()].filter(({ key }) => !this.inUse(key));
    const worst = leastBy(spare, (a, b) => b.brio.upm - a.brio.upm);
    return worst !== undefined && worst.brio.upm > upm && this.entries.delete(worst.key);
  }
}
