// What has been done with each recent packet (RFC 6621 §6). It holds a hundred thousand entries at full rate, so they
// lie in typed arrays that the garbage collector need not walk, and expire a generation at a time.
import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../core/context.js";

/** Two signed 32-bit halves. */
export interface PacketKey {
  high: number;
  low: number;
}

const SLOT = { high: 0, low: 1, value: 2, size: 3 } as const;
const FIRST_SLOTS = 64;

/** A table with open addressing, at most half full. A slot is taken if its low half is odd. */
class Generation {
  size = 0;
  words: Int32Array;
  private mask: number;

  constructor(expected = 0) {
    let slots = FIRST_SLOTS;
    while (slots < 2 * expected) slots *= 2;
    this.words = new Int32Array(slots * SLOT.size);
    this.mask = slots - 1;
  }

  /** Where the key is, or else where it would go. */
  placeOf(high: number, low: number): number {
    const { words, mask } = this;
    for (let slot = high & mask; ; slot = (slot + 1) & mask) {
      const at = slot * SLOT.size;
      if (words[at + SLOT.low] === 0 || (words[at + SLOT.low] === low && words[at + SLOT.high] === high)) return at;
    }
  }

  add(high: number, low: number, value: number): void {
    if (2 * this.size > this.mask) this.grow();
    const at = this.placeOf(high, low);
    this.words[at + SLOT.high] = high;
    this.words[at + SLOT.low] = low;
    this.words[at + SLOT.value] = value;
    this.size++;
  }

  private grow(): void {
    const old = this.words;
    this.words = new Int32Array(2 * old.length);
    this.mask = 2 * this.mask + 1;
    this.size = 0;
    for (let at = 0; at < old.length; at += SLOT.size)
      if (old[at + SLOT.low] !== 0) this.add(old[at + SLOT.high]!, old[at + SLOT.low]!, old[at + SLOT.value]!);
  }
}

/** An entry lasts for at least `lifetime`, and at most twice that. None is ever given up early. */
export class DuplicateCache {
  private young = new Generation();
  private old = new Generation();
  private youngSince: Millis;

  constructor(
    private readonly clock: Pick<Clock, "now">,
    private readonly lifetime: Millis,
    private readonly capacity: number,
  ) {
    this.youngSince = clock.now();
  }

  get(key: PacketKey): number | undefined {
    this.expire();
    return valueIn(this.young, key) ?? valueIn(this.old, key);
  }

  /** Follows a `get`, which lets old entries go. False if there is no room. A value has up to 31 bits. */
  set(key: PacketKey, value: number): boolean {
    if (replaceIn(this.young, key, value) || replaceIn(this.old, key, value)) return true;
    if (2 * this.young.size >= this.capacity) return false;
    this.young.add(key.high, key.low | 1, value);
    return true;
  }

  private expire(): void {
    const periods = Math.floor((this.clock.now() - this.youngSince) / this.lifetime);
    if (periods === 0) return;
    this.old = periods === 1 ? this.young : new Generation();
    this.young = new Generation(this.old.size);
    this.youngSince += periods * this.lifetime;
  }
}

function valueIn(generation: Generation, { high, low }: PacketKey): number | undefined {
  const at = generation.placeOf(high, low | 1);
  return generation.words[at + SLOT.low] === 0 ? undefined : generation.words[at + SLOT.value];
}

function replaceIn(generation: Generation, { high, low }: PacketKey, value: number): boolean {
  const at = generation.placeOf(high, low | 1);
  if (generation.words[at + SLOT.low] === 0) return false;
  generation.words[at + SLOT.value] = value;
  return true;
}
