// The BRIO-Cache (§4.2.2, §4.2.3): what each neighbour last said of each border router.
import type { Address } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { leastBy } from "../../common/collections.js";
import { SEQUENCE_SPACE, sequenceDistance } from "../../common/sequence.js";
import type { Setup } from "../common/method.js";
import type { BrdpSettings } from "./config.js";
import { type Brio, Flag, MAXIMUM_HOPS, MAXIMUM_UPM } from "./messages.js";

const LARGEST_ACCEPTED_STEP = 65_000;
const LONGEST_LIFE: Millis = 5_400_000;
const LONGEST_INTERVAL: Millis = 1_800_000;
const MISSED_INTERVALS = 3;
const INCREMENT = { default: 1024, max: 0xff_ffff } as const;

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
    private readonly settings: BrdpSettings,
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
    if (!nhdp || !olsrv2) return increment ?? INCREMENT.default;
    const link = nhdp.neighborhood.linkFrom(interfaceName, neighbor);
    if (link?.status !== "symmetric") return undefined;
    const { states } = olsrv2.bases;
    return increment ?? Math.min(INCREMENT.max, Math.max(states.inMetricOf(link), states.ofLink(link).outMetric ?? 1));
  }

  /** The dearest entry that is not in use gives way to a cheaper one. */
  private makeRoom({ upm }: Brio): boolean {
    if (this.setup.limits.cache.allows(this.entries.size + 1)) return true;
    const spare = [...this.entries.values()].filter(({ key }) => !this.inUse(key));
    const worst = leastBy(spare, (a, b) => b.brio.upm - a.brio.upm);
    return worst !== undefined && worst.brio.upm > upm && this.entries.delete(worst.key);
  }
}

// Which BRIOs a router passes on (§4.2.1), and the check that keeps them from coming back to it (§4.2.4).

export const LOSS_ANNOUNCEMENTS = 3;

interface Sent {
  brio: Brio;
  /** Of the cache entry that it was made from. */
  key: string;
  /** The lowest UPM sent under this sequence number. */
  threshold: number;
  /** How often its loss must still be announced, if it is lost. */
  owed: number;
}

/** Unlike RFC 7181's order, this takes half the number space for a step forward too (§4.2.4). */
function isAhead(sequence: number, earlier: number): boolean {
  const distance = sequenceDistance(sequence, earlier);
  return distance > 0 && distance <= SEQUENCE_SPACE / 2;
}

/** The cheapest first, but with one emergency border and each service before any second. */
export function forAdvertising(brios: readonly Brio[], max: number): Brio[] {
  const sorted = brios.toSorted((a, b) => a.upm - b.upm);
  const emergency = sorted.filter(({ flags }) => flags & Flag.EMERGENCY).slice(0, 1);
  const distinct = sorted.filter((brio) => sorted.find(({ service }) => service === brio.service) === brio);
  return [...new Set([...emergency, ...distinct, ...sorted])].slice(0, max);
}

export class Relay {
  private readonly sent = new Map<Address, Sent>();

  /** For each border router that can be reached without a loop, the best path. */
  best(paths: readonly Path[]): Map<Address, Path> {
    const best = new Map<Address, Path>();
    const rank = ({ upm, brio }: Path): number => upm + (brio.flags & Flag.LOOP_PRONE ? MAXIMUM_UPM : 0);
    for (const path of paths) {
      const { border, flags } = path.brio;
      if (path.upm === MAXIMUM_UPM || flags & Flag.FLOATING || !this.isLoopFree(path)) continue;
      // The border router's own BRIO that says it floats outweighs older ones that came by other paths.
      if (
        paths.some(
          ({ brio }) =>
            brio.border === border && brio.flags & Flag.FLOATING && isAhead(brio.sequence, path.brio.sequence),
        )
      )
        continue;
      if (!best.has(border) || rank(path) < rank(best.get(border)!)) best.set(border, path);
    }
    return best;
  }

  /** Whether neighbours should hear before the next periodic advertisement. */
  hasChanges(best: ReadonlyMap<Address, Path>, max: number): boolean {
    const relayed = this.relayed(best);
    const lost = [...this.sent].some(([border, { owed }]) => owed === LOSS_ANNOUNCEMENTS && !relayed.has(border));
    return (
      lost ||
      forAdvertising([...relayed.values()], max).some(({ border, flags }) => {
        return flags & Flag.SOLICITED || this.sent.get(border)?.owed !== LOSS_ANNOUNCEMENTS;
      })
    );
  }

  /** The BRIOs of one advertisement, which are noted as sent. Losses come on top of `max`. */
  advertise(paths: readonly Path[], max: number): Brio[] {
    const best = this.best(paths);
    const relayed = this.relayed(best);
    const chosen = forAdvertising([...relayed.values()], max);
    const losses: Brio[] = [];
    for (const [border, sent] of this.sent) {
      const heard = paths.filter(({ brio }) => brio.border === border).map(({ brio }) => brio);
      if (relayed.has(border) || sent.owed === 0) {
        if (heard.length === 0) this.sent.delete(border);
        continue;
      }
      const floating = heard.find(
        ({ flags, sequence }) => flags & Flag.FLOATING && !isAhead(sent.brio.sequence, sequence),
      );
      if (floating) sent.brio = { ...sent.brio, sequence: floating.sequence, flags: sent.brio.flags | Flag.FLOATING };
      if (floating) sent.threshold = 0;
      sent.owed--;
      losses.push({ ...sent.brio, flags: sent.brio.flags & ~Flag.SOLICITED, upm: MAXIMUM_UPM, hops: MAXIMUM_HOPS });
    }
    for (const brio of chosen) {
      const earlier = this.sent.get(brio.border);
      const threshold = Math.min(brio.upm, earlier?.brio.sequence === brio.sequence ? earlier.threshold : Infinity);
      this.sent.set(brio.border, { brio, key: best.get(brio.border)!.key, threshold, owed: LOSS_ANNOUNCEMENTS });
    }
    return [...chosen, ...losses];
  }

  /** Whether a cache entry is behind something that neighbours have yet to hear the last of. */
  uses(key: string): boolean {
    return [...this.sent.values()].some((sent) => sent.key === key && sent.owed > 0);
  }

  /** The draft lets an equal UPM or a low hop count pass too, and two siblings would then choose each other. */
  private isLoopFree({ key, brio }: Path): boolean {
    const sent = this.sent.get(brio.border);
    if (!sent || sent.key === key || isAhead(brio.sequence, sent.brio.sequence)) return true;
    return brio.sequence === sent.brio.sequence && brio.upm < sent.threshold;
  }

  /** The S flag asks for haste once for each sequence number. */
  private relayed(best: ReadonlyMap<Address, Path>): Map<Address, Brio> {
    const relayed = new Map<Address, Brio>();
    for (const [border, { brio, upm, hops }] of best) {
      const repeated = this.sent.get(border)?.brio.sequence === brio.sequence;
      const flags = repeated ? brio.flags & ~Flag.SOLICITED : brio.flags;
      if (!(flags & Flag.LOOP_PRONE)) relayed.set(border, { ...brio, flags, upm, hops });
    }
    return relayed;
  }
}
