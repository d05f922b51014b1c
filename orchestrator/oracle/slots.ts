// Where a table keeps what it knows of each prefix. A map for each table would take most of a large lab's memory, and
// most of its time in cache misses. So the tables share one numbering of prefixes, and find a slot by arithmetic.
import type { Prefix } from "../../daemon/wire/address.js";

class Numbering {
  readonly numbers = new Map<Prefix, number>();
  readonly prefixes: Prefix[] = [];

  add(prefix: Prefix): number {
    let number = this.numbers.get(prefix);
    if (number === undefined) this.numbers.set(prefix, (number = this.prefixes.push(prefix) - 1));
    return number;
  }
}

/** It goes with the last table that uses it. */
let shared: WeakRef<Numbering> | undefined;

function sharedNumbering(): Numbering {
  const numbering = shared?.deref() ?? new Numbering();
  shared = new WeakRef(numbering);
  return numbering;
}

/** For speed alone: prefixes that will be looked up in this order then lie together in every table. */
export function keepTogether(prefixes: Iterable<Prefix>): void {
  const numbering = sharedNumbering();
  for (const prefix of prefixes) numbering.add(prefix);
}

/** Slots come a page at a time, for so many consecutive numbers. */
const PAGE = 16;

export class Slots {
  private readonly numbering = sharedNumbering();
  /** By a number's page, its first slot. */
  private readonly starts: (number | undefined)[] = [];
  /** The reverse: by a slot's page, its first number. */
  private readonly firsts: number[] = [];

  /** All slots are below this. */
  get end(): number {
    return PAGE * this.firsts.length;
  }

  /** A prefix may have one without having been added. */
  find(prefix: Prefix): number | undefined {
    const number = this.numbering.numbers.get(prefix);
    const start = number === undefined ? undefined : this.starts[Math.floor(number / PAGE)];
    return start === undefined ? undefined : start + (number! % PAGE);
  }

  add(prefix: Prefix): number {
    const number = this.numbering.add(prefix);
    const page = Math.floor(number / PAGE);
    return (this.starts[page] ??= PAGE * (this.firsts.push(PAGE * page) - 1)) + (number % PAGE);
  }

  prefixAt(slot: number): Prefix {
    return this.numbering.prefixes[this.firsts[Math.floor(slot / PAGE)]! + (slot % PAGE)]!;
  }
}
